"""Makes findings fit for a reader: framed in a window, put into words, or written as a file."""
