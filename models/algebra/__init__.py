"""Expressions as graphs: building, differentiating, compiling, bounding and typesetting them.

Every operation costs time in proportion to the graph's size and none recurses, so the limits on
a model's text bound them all.
"""
