"""This holds what every layer needs: arrays, errors, limits, checkpoints, files and formats."""
