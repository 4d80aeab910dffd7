"""Asks the model layer for what a view shows. Nothing here draws."""
