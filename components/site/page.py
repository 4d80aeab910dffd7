"""The Dash page as files. It is asked of the very app that a server would run."""

import json
import re
from pathlib import PurePosixPath
from typing import Any

from dash.fingerprint import check_fingerprint

from components.engine.bundle import digest
from components.server.application import dash_app, json_script

_LIBRARIES = "/_dash-component-suites/"
_LOADED_LATE = [f"dash/dcc/async-{name}.js" for name in ("markdown", "mathjax", "highlight")]
_ADDRESS = re.compile(r'(?:(?<= src=")|(?<= href="))/[^"]+')
_CONFIG = re.compile(r'<script id="_dash-config" type="application/json">(.*?)</script>')
_ONLY_FOR_A_SERVER = ("dash_version_url", "end_id", "python_version")


def page_files(engine: dict[str, Any]) -> dict[str, bytes]:
    """Returns the page's files, with no absolute address. The libraries lose their folders, since
    GitHub Pages leaves out one that begins with `_`, and a usual .gitignore one named `build`.
    """
    client, files = dash_app("/", engine).server.test_client(), dict[str, bytes]()

    def copied(address: str) -> str:
        path, _ = check_fingerprint(address.partition("?")[0])
        own = PurePosixPath(path)
        if path.startswith(_LIBRARIES):
            own = PurePosixPath("/libraries", own.name.replace("@", "-"))
        with client.get(address) as reply:
            name = str(own.relative_to("/"))
            assert reply.status_code == 200 and name not in files, address
            files[name] = reply.data
        return f"{name}?v={digest(files[name])}"

    def for_no_server(match: re.Match[str]) -> str:
        config = {k: v for k, v in json.loads(match[1]).items() if k not in _ONLY_FOR_A_SERVER}
        asked = {
            name: client.get(f"/{name}").json for name in ("_dash-layout", "_dash-dependencies")
        }
        config["requests_pathname_prefix"] = "./"
        return json_script("_dash-config", config) + json_script("dash-replies", asked)

    index = _ADDRESS.sub(lambda match: copied(match[0]), client.get("/").text)
    for name in _LOADED_LATE:
        copied(_LIBRARIES + name)
    return files | {"index.html": _CONFIG.sub(for_no_server, index).encode()}
