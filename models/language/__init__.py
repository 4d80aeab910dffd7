"""The model language: text in, `System` out."""

from models.language.resolve import read_history, read_quantity, read_system

__all__ = ["read_history", "read_quantity", "read_system"]
