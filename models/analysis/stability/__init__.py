"""What a small displacement from an equilibrium does: its roots, and the criteria on them."""
