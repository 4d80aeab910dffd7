"""The first screen: one file for each plot or text, and for the layers that arrive late."""
