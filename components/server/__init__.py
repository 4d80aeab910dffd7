"""Dash, Flask and waitress round the replies: skeleton, queue, headers and connections."""
