"""Checks of the readers of users' texts, tables and files."""
