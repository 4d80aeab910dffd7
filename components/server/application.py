"""Puts the Dash app together."""

from importlib import import_module
from pathlib import Path

from dash import Dash

from components.base import config
from components.replies import replies
from components.replies.cache import ReplyCache
from components.server.callbacks import register_callbacks
from components.server.layout import layout
from components.server.web import harden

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
        assets_folder=str(Path(__file__).parents[2] / "assets"),
        health_endpoint="health",
        shared_storage=None,
        routes_pathname_prefix="/",
        requests_pathname_prefix=config.prefix(),
    )
    # The page calls Plotly itself, to know the moment at which a figure has been drawn.
    app.scripts.append_script(
        {"namespace": "plotly", "relative_package_path": "package_data/plotly.min.js"}
    )
    app.layout = layout()
    register_callbacks(app)
    harden(app)
    return app


def warm_up() -> None:
    """Compiles the main model and reads the rest, so that the first visitor need not wait."""
    import_module("scipy.integrate")  # its import on first use would freeze someone's drag
    replies.picture(ReplyCache(1), "", [])
