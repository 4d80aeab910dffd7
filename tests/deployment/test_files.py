"""The files by which the project is fetched and deployed."""

import re
import runpy
import shutil
import subprocess
from collections import Counter
from pathlib import Path

from models.base.own_files import own_files

ROOT = Path(__file__).parents[2]


def test_scripts_run_after_a_clone_that_converts_line_ends(tmp_path):
    def git(*words):
        settings = ["core.autocrlf=true", "user.name=Test", "user.email=test@example.org"]
        options = [word for setting in settings for word in ("-c", setting)]
        subprocess.run(["git", *options, *words], cwd=tmp_path, check=True, capture_output=True)

    shutil.copytree(ROOT / "scripts", tmp_path / "scripts")
    shutil.copy(ROOT / ".gitattributes", tmp_path)
    git("init")
    git("add", ".")
    git("commit", "--no-gpg-sign", "--message", "Scripts")
    git("clone", ".", "clone")
    scripts = list((tmp_path / "clone" / "scripts").iterdir())
    assert scripts and not any(b"\r" in script.read_bytes() for script in scripts)


def test_compose_passes_on_every_setting_that_it_does_not_fix():
    table = (ROOT / "docs" / "deploying.md").read_text("utf-8")
    settings = set(re.findall(r"^\| `([A-Z_]+)` \|", table, re.MULTILINE))
    passed = re.findall(
        r"^ +([A-Z_]+):(?: \$\{\1\b.*)?$", (ROOT / "compose.yaml").read_text(), re.MULTILINE
    )
    fixed = {"PORT", "SYMBIOSCOPE_CACHE", "SYMBIOSCOPE_HOST", "SYMBIOSCOPE_MODELS"}
    assert settings - set(passed) == fixed


def test_the_port_is_closed_to_other_machines_until_it_is_opened(monkeypatch):
    assert '"${SYMBIOSCOPE_HOST:-127.0.0.1}:' in (ROOT / "compose.yaml").read_text()
    for host, bound in (("", "127.0.0.1:8050"), ("0.0.0.0", "0.0.0.0:8050")):
        monkeypatch.setenv("SYMBIOSCOPE_HOST", host)
        monkeypatch.setenv("PORT", "8050")
        assert runpy.run_module("components.gunicorn_settings")["bind"] == bound


def test_the_list_of_own_files_is_whole():
    folders = ("assets", "components", "models")
    present = {
        path
        for folder in folders
        for path in (ROOT / folder).rglob("[!.]*.*")
        if path.suffix != ".pyc"
    }
    assert set(own_files(ROOT)) == present, "Run scripts/list-files, or move a stray file away."


def test_no_folder_has_over_twenty_files():
    paths = [
        path
        for folder in ("assets", "benchmarks", "components", "docs", "models", "scripts", "tests")
        for path in (ROOT / folder).rglob("[!.]*")
        if path.is_file() and path.suffix != ".pyc"
    ]
    counts = Counter(path.parent.relative_to(ROOT).as_posix() for path in paths)
    assert {folder: count for folder, count in counts.items() if count > 20} == {}
