"""Reads files as people save them."""

from pathlib import Path
from typing import Any

from models.base.errors import InputError, quoted

# The library's scores are made for prose, and by them a short formula in UTF-8 can look better as
# Windows-1252. So it scores only the two orders of UTF-16, which alone has zeros within a text.
_NARROW: dict[str, Any] = {
    "cp_isolation": ["utf_8", "utf_16", "cp1252"],
    "chunk_size": 0,
    "steps": 1,
}
_WIDE: dict[str, Any] = {"cp_isolation": ["utf_16", "utf_16_le", "utf_16_be"], "threshold": 10}


def read_bytes(path: Path, most: int) -> bytes:
    """Returns at most one byte more than `most`, so that the caller can name its own limit."""
    try:
        with path.open("rb") as file:
            return file.read(most + 1)
    except (OSError, ValueError) as fault:
        cause = getattr(fault, "strerror", None) or "that is no file's name"
        raise InputError(f"Cannot read {quoted(path.name or str(path))}: {cause}.") from None


def decoded(data: bytes) -> str:
    """Returns the text of bytes in UTF-8, UTF-16 or Windows-1252."""
    from charset_normalizer import from_bytes  # slow to import, and built-in models need none of it

    options = _WIDE if 0 in data.rstrip(b"\0") else _NARROW
    match = from_bytes(data, preemptive_behaviour=False, **options).best()
    if match is None or "\0" in (text := str(match).lstrip("\ufeff").rstrip("\0\x1a")):
        raise InputError(
            "The file is not text, or is in an encoding that cannot be read. Save it as UTF-8."
        )
    return text
