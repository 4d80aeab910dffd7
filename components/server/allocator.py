"""Keeps the C library's allocator from holding memory that is no longer used."""

import ctypes
import platform

from cachetools.func import ttl_cache

_GLIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None
_M_ARENA_MAX = -8  # from glibc's malloc.h
_SECONDS_BETWEEN_TRIMS = 1


def share_one_heap() -> None:
    """Makes all threads share one heap. It must be called before any thread starts.

    glibc gives each thread a heap, which keeps about 12 MB after a batch of frames. Only one
    thread computes at a time, so sharing costs no speed.
    """
    if _GLIBC:
        _GLIBC.mallopt(_M_ARENA_MAX, 1)


@ttl_cache(maxsize=1, ttl=_SECONDS_BETWEEN_TRIMS)
def return_free_memory() -> None:
    """Hands free memory back, since scattered cached replies keep the heap at its largest."""
    if _GLIBC:
        _GLIBC.malloc_trim(0)
