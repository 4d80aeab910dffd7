"""Puts the Dash app together."""

from pathlib import Path

from dash import Dash
from flask import Response
from flask_compress import Compress

from components.callbacks import register_callbacks
from components.layout import layout
from components.scheduler import BusyError
from models import limits
from models.errors import InputError

_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title>{%favicon%}{%css%}</head>
<body>
<noscript>Symbioscope needs JavaScript.</noscript>
{%app_entry%}{%config%}{%scripts%}{%renderer%}
</body>
</html>"""


def create_app() -> Dash:
    app = Dash(
        __name__,
        title="Symbioscope",
        update_title=None,
        index_string=_INDEX,
        assets_folder=str(Path(__file__).parent.parent / "assets"),
        health_endpoint="health",
        shared_storage=None,
    )
    # The page calls Plotly itself, to know the moment at which a figure has been drawn.
    app.scripts.append_script(
        {"namespace": "plotly", "relative_package_path": "package_data/plotly.min.js"}
    )
    app.layout = layout()
    register_callbacks(app)
    server = app.server
    server.config.update(
        MAX_CONTENT_LENGTH=limits.REQUEST_BYTES, COMPRESS_BR_LEVEL=2, COMPRESS_LEVEL=3
    )
    Compress(server)
    server.register_error_handler(InputError, _refuse)
    server.register_error_handler(BusyError, lambda _: Response("busy", 429, {"Retry-After": "1"}))
    return app


def _refuse(fault: InputError) -> Response:
    return Response(str(fault), 400, mimetype="text/plain")
