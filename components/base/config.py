"""The settings of a server, from its environment. docs/deploying.md lists them."""

import math
import os
import re
from contextlib import suppress
from pathlib import Path

from models.base.errors import InputError, quoted

_SWITCHES = {"on": True, "1": True, "true": True, "yes": True, "": True}
_SWITCHES |= {"off": False, "0": False, "false": False, "no": False}
OWN_INPUT_SETTING = "SYMBIOSCOPE_OWN_INPUT"


def own_input_allowed() -> bool:
    """Tells whether visitors may type models and upload files."""
    text = os.environ.get(OWN_INPUT_SETTING, "").strip().lower()
    if text not in _SWITCHES:
        raise InputError(f"SYMBIOSCOPE_OWN_INPUT must be on or off, not {quoted(text)}.")
    return _SWITCHES[text]


def require_own_input() -> None:
    if not own_input_allowed():
        raise InputError("Typed models and uploads are turned off on this server.")


def browsers_compute() -> bool:
    text = os.environ.get("SYMBIOSCOPE_COMPUTE", "").strip().lower()
    if text not in ("", "server", "browser"):
        raise InputError(f"SYMBIOSCOPE_COMPUTE must be server or browser, not {quoted(text)}.")
    return text == "browser"


def cache_folder() -> Path:
    """Returns the folder in which downloads are kept."""
    if own := os.environ.get("SYMBIOSCOPE_CACHE", "").strip():
        return Path(own).absolute()
    usual = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(usual or os.path.expanduser("~/.cache"), "symbioscope").absolute()


def prefix() -> str:
    """Returns the path under which a proxy shows the page, with a slash at each end."""
    text = os.environ.get("SYMBIOSCOPE_PREFIX", "").strip().strip("/")
    if not re.fullmatch(r"[\w./@~%-]*", text, re.ASCII):
        raise InputError(f"SYMBIOSCOPE_PREFIX must be a path such as /bio/, not {quoted(text)}.")
    return f"/{text}/" if text else "/"


def embedders() -> str:
    """Returns the sites that may frame the page, as a content security policy lists them."""
    sites = os.environ.get("SYMBIOSCOPE_EMBED", "").replace(",", " ").split()
    for site in sites:
        if not re.fullmatch(r"\*|https?://[\w.*:\[\]-]+/?", site, re.ASCII):
            raise InputError(
                f"SYMBIOSCOPE_EMBED lists sites such as https://example.edu, not {quoted(site)}."
            )
    return " ".join(site.rstrip("/") for site in sites)


def whole_number(name: str, default: int, most: int) -> int:
    text = os.environ.get(name, "").strip() or str(default)
    if not (text.isascii() and text.isdigit() and 1 <= int(text[:9]) <= most):
        raise InputError(f"{name} must be a whole number from 1 to {most}, not {quoted(text)}.")
    return int(text)


def usable_cores(cgroup: Path = Path("/sys/fs/cgroup")) -> int:
    """Counts the cores within the quota, since a container sees every core of its host."""
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = map(
                int, " ".join((cgroup / name).read_text() for name in files).split()
            )
            cores = min(cores, math.ceil(quota / period)) if quota > 0 else cores
    return cores
