"""Turns a request into JSON text. Nothing here or below imports a web server or starts a thread."""
