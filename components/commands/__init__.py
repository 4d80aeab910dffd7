"""The command line: what it parses, and how it prints what `symbioscope.py` returns."""
