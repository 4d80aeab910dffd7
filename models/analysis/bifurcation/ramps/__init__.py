"""Runs during which a parameter moves, there and back, and what happens to them."""
