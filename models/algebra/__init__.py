"""Expressions as graphs: building, differentiating, compiling, bounding and typesetting them."""
