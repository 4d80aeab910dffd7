"""Finding where a system is at rest. `search` leads, and the others are its steps."""
