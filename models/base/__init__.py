"""What every layer needs: arrays, errors, limits, the time budget, files and number formats."""
