"""The adaptive solver of ordinary and delay differential equations. `loop` is its way in."""
