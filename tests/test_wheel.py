"""The wheel holds all that the page needs."""

import re
import shutil
import subprocess
import sys
import urllib.request
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_an_installed_copy_serves_the_whole_page(tmp_path):
    source, target = tmp_path / "source", tmp_path / "installed"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "*.egg-info", "build"))
    install = ["pip", "install", "--no-deps", "--no-build-isolation", "--target", target, source]
    subprocess.run([sys.executable, "-m", *install], check=True, capture_output=True)
    for folder in ("assets", "components", "models"):
        for path in (ROOT / folder).rglob("*.*"):
            assert path.suffix == ".pyc" or (target / path.relative_to(ROOT)).exists()
    program = "import symbioscope as sy; sy.fit('logistic', 'us-census', 'K'); print(sy.__file__)"
    used = subprocess.run(
        [sys.executable, "-c", program], cwd=target, capture_output=True, text=True
    )
    assert used.stdout.strip() == str(target / "symbioscope.py"), used.stderr
    command = [sys.executable, target / "app.py", "--no-browser", "--port", "0"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://\S+", server.stdout.readline())[0]
            page = urllib.request.urlopen(address).read().decode()
            files = re.findall(r'(?:src|href)="/([^"]+)"', page)
            assert any("painter.js" in name for name in files)
            assert all(urllib.request.urlopen(address + name).read() for name in ["health", *files])
        finally:
            server.terminate()
