"""Samples that are held at one value, whatever the value."""

from math import ceil
from typing import NamedTuple

import numpy as np

_LONG = (0.1, 16)
"""In seconds, and at least in samples. A coarse converter repeats itself for less than this."""
_SHORT = (0.03, 8)
"""This is enough where the signal had not repeated a single sample for `_LIVELY_S`."""
_SHORTEST, _MANY = (0.015, 5), 4
"""And this, where so many channels are held at once."""
_LIVELY_S = 0.25
_FOUR_REPEATS = 0x01010101


class Hold(NamedTuple):
    start_s: float
    known_s: float
    """When it had lasted long enough to be one. A stream cannot know of it sooner."""
    end_s: float


class HoldFinder:
    """Takes rows of one rate in pieces, whose size changes nothing.

    `found` has a list for each row, and a last one for the times when all of `together` are held.
    """

    def __init__(self, rate_hz: float, n_rows: int, together: list[int]) -> None:
        self._rate_hz = rate_hz
        self._together = slice(n_rows) if len(together) == n_rows else together
        lengths = (_LONG, _SHORT, _SHORTEST if len(together) >= _MANY else _SHORT)
        self._long, self._short, self._shortest = (max(ceil(s * rate_hz), n) for s, n in lengths)
        self._lively = ceil(_LIVELY_S * rate_hz)
        self._last = np.full(n_rows, np.nan, np.float32)
        self._repeats = np.empty((n_rows + 1, 0), bool)
        """For the latest samples: each equals the one before it."""
        self._seen = 0
        self.found: list[list[Hold]] = [[] for _ in self._repeats]

    def add(self, signal: np.ndarray) -> None:
        old = self._repeats.shape[1]
        stop = old + signal.shape[1]
        repeats = np.empty((len(self._repeats), -(-stop // 4) * 4), bool)
        repeats[:, :old], repeats[:, stop:] = self._repeats, False
        np.equal(signal[:, 0], self._last, out=repeats[:-1, old])
        np.equal(signal[:, 1:], signal[:, :-1], out=repeats[:-1, old + 1 : stop])
        np.logical_and.reduce(repeats[self._together], out=repeats[-1])
        # A short hold fills one aligned word, which rules out nearly every row at once.
        for row in np.flatnonzero(repeats[:-1].view(np.uint32).max(axis=1) == _FOUR_REPEATS):
            self._search(repeats[row], old, self._short, self.found[row])
        if repeats[-1, old:].any():
            self._search(repeats[-1], old, self._shortest, self.found[-1])
        self._repeats = repeats[:, max(stop - self._long - self._lively, 0) : stop].copy()
        self._last, self._seen = signal[:, -1].copy(), self._seen + signal.shape[1]

    def _search(self, repeats: np.ndarray, old: int, short: int, found: list[Hold]) -> None:
        firsts, stops = runs(repeats).T
        is_lively = firsts - np.append(0, stops[:-1]) >= self._lively
        known = firsts + np.where(is_lively, short, self._long) - 2
        samples = np.stack([firsts - 1, known, stops], axis=1)[(known < stops) & (stops > old)]
        for hold in map(Hold._make, ((samples + self._seen - old) / self._rate_hz).tolist()):
            if found and found[-1].end_s > hold.start_s:
                found[-1] = found[-1]._replace(end_s=hold.end_s)
            else:
                found.append(hold)


def runs(mask: np.ndarray) -> np.ndarray:
    """The first and the stop index of each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
