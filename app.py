"""Builds the Dash app. `server` is the WSGI application."""

import sys

if __name__ == "__main__":
    from cli import main

    sys.exit(main())

from components.base.blas import use_one_thread

use_one_thread()

from components.server.application import create_app, warm_up

__all__ = ["app", "server"]

app = create_app()
server = app.server
warm_up()
