"""From one rate to another, a piece at a time. Files and streams share it."""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np

MAX_UPSAMPLING = 16
_ZERO_CROSSINGS = 10
_MAX_RATIO_TERM = 100_000


class Resampling(NamedTuple):
    """`up` new samples for every `down` old ones."""

    up: int
    down: int

    @classmethod
    def between(cls, old_hz: float, new_hz: float) -> "Resampling":
        return cls(*Fraction(new_hz / old_hz).limit_denominator(_MAX_RATIO_TERM).as_integer_ratio())

    @property
    def margin(self) -> int:
        """The old samples that the filter reaches, to either side."""
        return _ZERO_CROSSINGS * max(self) // self.up + 2

    def first_needed(self, start: int) -> int:
        """A piece starts on a sample that both rates share, and takes the filter's reach along."""
        return max(start * self.down // self.up - self.margin, 0) // self.down * self.down

    def piece(
        self, read: Callable[[int, int], np.ndarray], total: int, start: int, stop: int
    ) -> np.ndarray:
        """New samples `start` to `stop`, equal to those of the whole. `read` has `total` old."""
        from scipy.signal import resample_poly  # slow to import, and rarely needed

        up, down = self
        first = self.first_needed(start)
        old = read(first, min(stop * down // up + self.margin, total))
        signal = resample_poly(old, up, down, axis=1, window=_low_pass(up, down), padtype="edge")
        lead = start - first * up // down
        signal = signal[:, lead : lead + stop - start].astype(np.float32)
        return np.pad(signal, ((0, 0), (0, stop - start - signal.shape[1])), mode="edge")


@lru_cache(maxsize=8)
def _low_pass(up: int, down: int) -> np.ndarray:
    """SciPy's own filter, with each phase scaled to pass a constant without ripple."""
    from scipy.signal import firwin

    longer = max(up, down)
    taps = firwin(2 * _ZERO_CROSSINGS * longer + 1, 1 / longer, window=("kaiser", 5.0))
    phase = np.arange(len(taps)) % up
    return taps / (up * np.bincount(phase, taps)[phase])
