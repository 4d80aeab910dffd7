"""Equations as books print them and people type them, put into the plain model language."""
