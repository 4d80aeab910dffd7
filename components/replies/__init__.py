"""A request in, JSON text out. Nothing here or below imports a web server or starts a thread."""
