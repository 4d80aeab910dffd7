"""Seeded models that nobody has tuned the engine for, and their answers by plain scipy."""
