"""A model with its sliders and presets, one validated setting of it, and sweeps from there."""
