"""This holds a model with its sliders and presets, a validated setting of it, and its sweeps."""
