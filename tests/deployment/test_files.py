"""The files by which the project is fetched and deployed."""

import re
import shutil
import subprocess
from pathlib import Path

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
    assert settings - set(passed) == {"PORT", "SYMBIOSCOPE_CACHE", "SYMBIOSCOPE_MODELS"}
