"""Keeps finished replies in each worker, up to a bound in bytes."""

from collections.abc import Hashable
from threading import Lock
from typing import NamedTuple

from cachetools import LRUCache

_ENTRY_BYTES = 2_000  # the key, which is a view, and the bookkeeping


class Cached(NamedTuple):
    text: str  # JSON in ASCII, so that its length is its size
    shared: tuple[tuple[str, str], ...] = ()  # styles and backdrops that the text names


def _size(entry: Cached) -> int:
    return _ENTRY_BYTES + len(entry.text) + sum([len(text) for _, text in entry.shared])


class ReplyCache:
    def __init__(self, most_bytes: int) -> None:
        self._entries: LRUCache[Hashable, Cached] = LRUCache(most_bytes, getsizeof=_size)
        self._lock = Lock()

    def get(self, key: Hashable) -> Cached | None:
        with self._lock:
            return self._entries.get(key)

    def put(self, key: Hashable, entry: Cached) -> None:
        """Keeps an entry, unless it is so large that it would push out many others."""
        if _size(entry) <= self._entries.maxsize / 8:
            with self._lock:
                self._entries[key] = entry
