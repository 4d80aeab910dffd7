"""Seeded population models, printed as books and programs print them, for readers/reading.py."""
