"""Words for a ramp: what happened on it, and what is in doubt."""
