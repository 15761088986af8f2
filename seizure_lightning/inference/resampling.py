"""A stream at the model's rate."""

import numpy as np

from seizure_lightning.sources.resampling import Resampling


class StreamResampler:
    """Gives the samples that a file would give, by waiting for all that the filter reaches."""

    def __init__(self, resampling: Resampling, n_channels: int) -> None:
        self._resampling = resampling
        self._held = np.empty((n_channels, 0), np.float32)
        self._first_held = self._given = 0

    def add(self, signal: np.ndarray) -> None:
        self._held = np.concatenate([self._held, signal], axis=1)

    def ready(self, ended: bool = False) -> int:
        """The samples that can be taken. At a recording's end, nothing more is waited for."""
        count = self._first_held + self._held.shape[1] - (0 if ended else self._resampling.margin)
        return count * self._resampling.up // self._resampling.down - self._given

    def take(self, count: int) -> np.ndarray:
        def read(first: int, last: int) -> np.ndarray:
            return self._held[:, first - self._first_held : last - self._first_held]

        start, self._given = self._given, self._given + count
        total = self._first_held + self._held.shape[1]
        signal = self._resampling.piece(read, total, start, self._given)
        needed = self._resampling.first_needed(self._given)
        self._held, self._first_held = read(needed, total).copy(), needed
        return signal
