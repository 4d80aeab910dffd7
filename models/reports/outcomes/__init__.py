"""A map of outcomes as a table, and in words."""
