"""The default view of a model whose author gave none: its window, starts, end time and axes.

These are heuristics that aim at the figure which a book would print. They look only at the default
values, and at the attractors that a few runs find. docs/methods.md has the rules.
"""
