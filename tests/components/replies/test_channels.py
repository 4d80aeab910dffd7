"""The replies stand alone, so that they can run where there is no server."""

import json
import subprocess
import sys

import dash
import pytest
from plotly.io.json import to_json_plotly

from components.replies.channels import CHANNELS
from components.widgets import html

EVERY_CHANNEL = """
import _thread, json, sys, threading

def refuse(*_):
    raise SystemExit("A thread was started.")

threading.Thread.start = _thread.start_new_thread = refuse

from components.base.request import Request
from components.replies.cache import ReplyCache
from components.replies.channels import answer

asked = set()

def ask(channel, **content):
    asked.add(channel)
    return json.loads(answer(channel, Request(content), ReplyCache(1)))

view = {"link": "", "stage": ask("picture", link="", edits=[])["picture"]["stage"]}
assert ask("frames", **view, key="p.r", stops=["2"])["frames"]["2"]["plots"]
assert ask("overlays", **view) and ask("download", **view, name="trajectories.csv")["text"]
for tab in "working near chaos schemes bifurcation outcomes chart sensitivity".split():
    assert ask("sheet", link=f"tab={tab}", rough=True)
assert ask("fit", link="model=logistic", data="us-census", choices=[], progress="begin")["progress"]
assert ask("reading", text="x' = ax")["understood"]
assert ask("figure", link="", card="dashboard", choices=[])["figure"]
assert ask("lesson", wanted="draft", place="delays")["draft"]
assert ask("marks", link="model=predator-prey", slider="p.K")["marks"]
assert ask("code", address="?p.r=2")["rows"]
print(json.dumps([sorted(asked), sorted({name.partition(".")[0] for name in sys.modules})]))
"""


def test_no_reply_loads_a_web_server_or_starts_a_thread():
    done = subprocess.run([sys.executable, "-c", EVERY_CHANNEL], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    asked, loaded = json.loads(done.stdout)
    assert asked == sorted(CHANNELS) and "numpy" in loaded
    assert not {"dash", "flask", "werkzeug", "waitress", "gunicorn", "plotly"} & set(loaded)


@pytest.mark.parametrize("tag", [name for name in dash.html.__all__ if hasattr(html, name)])
def test_an_element_is_what_dash_would_send(tag):
    theirs = getattr(dash.html, tag)(["text", dash.html.B("bold")], id="one", className="card")
    ours = getattr(html, tag)(["text", html.B("bold")], id="one", className="card")
    assert ours == json.loads(to_json_plotly(theirs))


def test_mathematics_is_what_dash_would_send():
    assert html.maths("$x$") == json.loads(to_json_plotly(dash.dcc.Markdown("$x$", mathjax=True)))
