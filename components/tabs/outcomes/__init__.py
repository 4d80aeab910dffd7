"""The map of outcomes: who survives, over one or two parameters."""
