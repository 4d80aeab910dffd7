"""A user's table of observations: from bytes, to cells, to numbers matched with variables."""
