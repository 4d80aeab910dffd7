"""Numerical methods that find things out. They return data, which `reports` words."""
