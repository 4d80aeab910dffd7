"""A run as a file that XPPAUT reads too."""
