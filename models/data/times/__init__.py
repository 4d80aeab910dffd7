"""Which column holds a table's times, and those times as numbers."""
