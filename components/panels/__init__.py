"""One file a panel. Each turns results into a plot or into text, and computes nothing."""
