"""Maps of outcomes: how right they are on generated models, and how quick."""
