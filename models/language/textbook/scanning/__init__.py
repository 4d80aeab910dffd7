"""A typed text as lines, tokens and trees of brackets, before any of them has a meaning."""
