"""Keeps the C library's allocator from holding memory for every thread."""

import ctypes
import platform

_M_ARENA_MAX = -8  # from glibc's malloc.h


def share_one_heap() -> None:
    """Call before any thread starts.

    glibc gives each thread a heap, which keeps about 12 MB after a batch of frames. Only one
    thread computes at a time, so sharing costs no speed.
    """
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
