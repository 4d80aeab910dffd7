"""What has been downloaded or packed before. A cache that cannot be written is done without."""

import os
from contextlib import suppress
from uuid import uuid4

from components.base.config import cache_folder


def kept(name: str) -> bytes | None:
    try:
        return (cache_folder() / name).read_bytes()
    except OSError:
        return None


def keep(name: str, data: bytes) -> None:
    """Stores a file if it can, so that another process finds the whole of it or none."""
    draft = cache_folder() / f"{uuid4().hex}.part"
    with suppress(OSError):
        draft.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(data)
            os.replace(draft, draft.with_name(name))
        finally:
            draft.unlink(missing_ok=True)
