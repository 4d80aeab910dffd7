"""Dash, Flask and waitress round the replies: the skeleton, the queue and the headers."""
