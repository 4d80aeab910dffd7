"""A user's table of observations: from bytes, to cells, to numbers matched with variables."""

from pathlib import Path

CENSUS = Path(__file__).with_name("us-census.csv")
