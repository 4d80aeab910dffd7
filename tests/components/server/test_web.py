import re

import pytest

from components.base import config
from components.engine.bundle import Bundle
from components.server.application import create_app, dash_app
from components.server.engine_files import offer_engine
from components.server.scheduler import THREADS
from components.server.web import callback_body, harden
from models.base.errors import InputError
from tests.components.pages import picture

CALLBACK = "/_dash-update-component"


@pytest.fixture(scope="module")
def client():
    return create_app().server.test_client()


def frames_with(**changes):
    shown = picture()
    return callback_body(
        "frames", {"link": "", "key": "p.r", "stops": ["1"], "stage": shown["stage"] | changes}
    )


@pytest.mark.parametrize(
    "body",
    [
        [],
        {"output": "x"},
        callback_body("other", {}),
        callback_body("picture", None),
        callback_body("picture", {"link": 1, "edits": []}),
        callback_body("picture", {"link": "", "edits": [["a"]]}),
        callback_body("picture", {"link": "", "edits": []}) | {"state": [1]},
        callback_body("sheet", {"link": "tab=\ud800"}),
        callback_body("download", {"link": "", "name": "../x"}),
        callback_body("frames", {"link": "", "key": "p.r", "stops": ["1"] * 49}),
        frames_with(until=-1),
        frames_with(starts=[[1, 1]] * 101),
        frames_with(phase=[0, 0, 0, "nan"]),
    ],
)
def test_a_malformed_request_gets_a_400(client, body):
    response = client.post(CALLBACK, json=body)
    assert response.status_code == 400 and "Traceback" not in response.text


@pytest.mark.parametrize(
    ("data", "status"),
    [("{", 400), ("[" * 100_000, 400), (" " * 8_000_001, 413)],
    ids=["cut", "deep", "large"],
)
def test_a_body_that_is_no_request(client, data, status):
    assert client.post(CALLBACK, data=data, content_type="application/json").status_code == status


def test_a_missing_file_gets_a_404(client):
    for path in (
        "/_dash-component-suites/os/path.py",
        "/_dash-component-suites/dash/x.js",
        "/assets/../cli.py",
    ):
        assert client.get(path).status_code == 404


def test_static_files_are_compressed_and_kept(client):
    for path in re.findall(r'src="([^"]+)"', client.get("/").text):
        headers = client.get(path, headers={"Accept-Encoding": "gzip"}).headers
        assert (
            headers["Content-Encoding"] == "gzip" and "max-age=31536000" in headers["Cache-Control"]
        )


def test_embedding_is_a_setting(client, monkeypatch):
    usual = client.get("/").headers
    assert (
        usual["Content-Security-Policy"].endswith("frame-ancestors 'self'")
        and "X-Frame-Options" in usual
    )
    monkeypatch.setenv("SYMBIOSCOPE_EMBED", "https://course.example.edu/")
    allowed = create_app().server.test_client().get("/").headers
    assert allowed["Content-Security-Policy"].endswith("'self' https://course.example.edu")
    assert "X-Frame-Options" not in allowed


def test_a_prefix_works_whether_or_not_it_is_stripped(monkeypatch):
    monkeypatch.setenv("SYMBIOSCOPE_PREFIX", "bio")
    behind = create_app().server.test_client()
    assert 'src="/bio/assets/' in behind.get("/").text
    assert behind.get("/bio/health").text == behind.get("/health").text == "OK"


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "150000 100000"}, 2),
        ({"cpu.max": "max 100000"}, 16),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 16),
    ],
)
def test_workers_follow_the_containers_limit(tmp_path, monkeypatch, files, cores):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(16), raising=False)
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text + "\n")
    assert config.usable_cores(tmp_path) == cores


def test_engine_downloads_leave_threads_for_pictures():
    app = dash_app("/", None)
    offer_engine(app.server, Bundle({"part-1.bin": b"abc", "worker-1.js": b"//"}, [], b"Terms"))
    harden(app)
    client = app.server.test_client()
    held = [client.get("/engine/part-1.bin") for _ in range(THREADS // 2)]
    assert (held[0].status_code, held[-1].status_code) == (200, 429)
    for reply in held:
        reply.close()
    assert client.get("/engine/part-1.bin").data == b"abc"
    assert client.get("/engine/part-2.bin").status_code == 404
    assert client.get("/engine/LICENSES.txt").data == b"Terms"
    for path, may_compile in (("/", False), ("/engine/worker-1.js", True)):
        assert ("wasm" in client.get(path).headers["Content-Security-Policy"]) == may_compile


def test_an_unknown_place_to_compute_is_refused(monkeypatch):
    monkeypatch.setenv("SYMBIOSCOPE_COMPUTE", "client")
    with pytest.raises(InputError, match="server or browser"):
        create_app()
