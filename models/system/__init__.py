"""A model's equations as compiled functions, and batches of their settings."""
