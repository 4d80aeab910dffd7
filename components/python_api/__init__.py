"""What symbioscope.py is made of: reading a caller's models and arguments, and a lone figure."""
