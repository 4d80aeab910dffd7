"""Measurements of a server under the load of a class."""
