"""Gives freed memory back to the system during long loops.

glibc does not always reuse the hole that a freed tensor leaves for the next one of the same size,
so without this a process grows with the batches that it has seen. Elsewhere it does nothing.
"""

import ctypes
import mmap
import platform
from pathlib import Path

_STATUS = Path("/proc/self/statm")
_SLACK_BYTES, _SLACK_SHARE = 2**25, 0.05


class _Heap:
    def __init__(self) -> None:
        usable = _STATUS.exists() and platform.libc_ver()[0] == "glibc"
        self._trim = ctypes.CDLL(None).malloc_trim if usable else None
        self._allowed: float | None = None

    def tidy(self) -> None:
        """Call once a step. The step after a trim shows what a step needs, and that may stay."""
        if self._trim is None:
            return
        _, resident, shared, *_ = map(int, _STATUS.read_bytes().split())
        private = (resident - shared) * mmap.PAGESIZE
        allowed = private + max(_SLACK_BYTES, _SLACK_SHARE * private)
        if self._allowed is None:
            self._allowed = allowed
        elif private > self._allowed:
            self._trim(0)
            self._allowed = None


tidy_heap = _Heap().tidy
