"""The parts of the bifurcation diagram: its plots, its numbers, and the cycle chosen on it."""
