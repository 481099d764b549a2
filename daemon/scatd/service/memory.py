"""Keeps glibc from handing each frame's memory back to the kernel, only to fault it in again."""

import ctypes

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_KEPT_BYTES = 48 * 2**20  # a full queue of frames, which may be freed all at once
_LARGEST_KEPT_BYTES = 8 * 2**20
_ARENAS = 2  # each keeps that much, and by default every thread has its own


def keep_freed_memory() -> None:
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_KEPT_BYTES)
        mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
        mallopt(_M_ARENA_MAX, _ARENAS)
