"""Least-squares fits of a model to observations."""
