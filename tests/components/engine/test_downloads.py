"""Fetching the runtime, from stand-ins for its makers and for npm."""

import hashlib
import io
import sys
import tarfile

import pytest

import cli
from components.engine import downloads
from components.engine.downloads import DownloadError, pyodide_files
from components.server.application import create_app

FILES = {"pyodide.mjs": b"loader", "python_stdlib.zip": b"library"}


@pytest.fixture(autouse=True)
def makers(tmp_path, monkeypatch):
    """No npm, an empty cache, and small files at the makers' address."""
    for folder in ("makers", "programs"):
        (tmp_path / folder).mkdir()
    for name, data in FILES.items():
        (tmp_path / "makers" / name).write_bytes(data)
    pins = {name: hashlib.sha256(data).hexdigest() for name, data in FILES.items()}
    monkeypatch.setattr(downloads, "PYODIDE", pins)
    monkeypatch.setattr(downloads, "_MAKERS", f"{(tmp_path / 'makers').as_uri()}/")
    monkeypatch.setenv("PATH", str(tmp_path / "programs"))
    monkeypatch.setenv("SYMBIOSCOPE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "makers"


def install_npm(tmp_path, body):
    (npm := tmp_path / "programs" / "npm").write_text(f"#!{sys.executable}\n{body}")
    npm.chmod(0o755)


def test_what_is_cached_needs_no_network_and_what_is_damaged_is_fetched_again(makers, tmp_path):
    assert pyodide_files() == FILES
    next((tmp_path / "cache").iterdir()).write_bytes(b"damaged")
    assert pyodide_files() == FILES
    (makers / "pyodide.mjs").unlink()
    assert pyodide_files() == FILES


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path):
    (tmp_path / "cache").write_text("a file")
    assert pyodide_files() == FILES


def test_a_changed_file_is_refused(makers):
    (makers / "python_stdlib.zip").write_bytes(b"another")
    with pytest.raises(DownloadError, match=r"python_stdlib\.zip does not have its pinned hash"):
        pyodide_files()


def test_npm_is_used_where_it_is_installed(makers, tmp_path):
    with tarfile.open(packed := tmp_path / "packed", "w:gz") as archive:
        for name, data in FILES.items():
            (member := tarfile.TarInfo(f"package/{name}")).size = len(data)
            archive.addfile(member, io.BytesIO(data))
            (makers / name).unlink()
    install_npm(tmp_path, f"import shutil; shutil.copy({str(packed)!r}, 'pyodide.tgz')")
    assert pyodide_files() == FILES


def test_a_failed_download_names_its_cause_and_leaves_no_site(tmp_path, capsys):
    install_npm(tmp_path, "import sys; sys.exit('npm error code ENOTFOUND')")
    assert cli.main(["site", str(tmp_path / "site")]) == 2
    said = capsys.readouterr().err
    assert "Could not download Pyodide" in said and "ENOTFOUND" in said
    assert not (tmp_path / "site").exists()


def test_a_server_without_its_engine_computes_by_itself(makers, monkeypatch, capsys):
    (makers / "pyodide.mjs").unlink()
    monkeypatch.setenv("SYMBIOSCOPE_COMPUTE", "browser")
    page = create_app().server.test_client().get("/")
    assert page.status_code == 200 and "engine-setup" not in page.text
    assert "the server computes for everyone" in capsys.readouterr().err
