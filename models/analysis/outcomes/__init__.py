"""What runs end on, at very many settings: who survives, and how."""
