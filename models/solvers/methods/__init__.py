"""One step of each method. The adaptive ones are plain numpy with no branch on a value."""
