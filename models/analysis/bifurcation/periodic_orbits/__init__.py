"""Branches of cycles, stable or not, with their multipliers and their own bifurcations."""
