"""How one run answers to a change of parameter, start, scheme or noise."""
