"""The model language: text in, `System` out. docs/language.md describes it."""

from models.language.resolve import Reading, read_history, read_quantity, read_system, read_text

__all__ = ["Reading", "read_history", "read_quantity", "read_system", "read_text"]
