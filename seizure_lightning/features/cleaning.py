"""The reference and the filters, applied to one recording's signal as it comes."""

from collections.abc import Sequence

import numpy as np

from seizure_lightning.features.preprocess import Preprocess


class Cleaner:
    """Keeps the filters' state, so the size of the pieces changes nothing.

    `rows` are those of the input that are wanted, and an average is over the first `averaged`.
    """

    def __init__(
        self, preprocess: Preprocess, rate_hz: float, rows: Sequence[int], averaged: int
    ) -> None:
        self._rows = list(rows)
        self._averaged = averaged if preprocess.reference == "average" else 0
        self._sections = preprocess.sections(rate_hz)
        self._state = np.zeros((len(self._sections), len(rows), 2))
        self._last = np.full(len(rows), np.nan)
        """Each channel's latest finite sample."""

    def __call__(self, signal: np.ndarray) -> np.ndarray:
        """Float32, channel by time. What was not finite stays so, and spoils nothing after it."""
        with np.errstate(invalid="ignore", over="ignore"):
            wanted = signal[self._rows].astype(np.float64)
            if self._averaged:
                wanted -= signal[: self._averaged].mean(axis=0, dtype=np.float64)
            if len(self._sections) and wanted.size:
                wanted = self._filtered(wanted)
            return wanted.astype(np.float32)

    def _filtered(self, signal: np.ndarray) -> np.ndarray:
        from scipy.signal import sosfilt, sosfilt_zi  # slow to import

        usual = np.isfinite(signal.sum(axis=1) + self._last)
        gaps = {row: ~np.isfinite(signal[row]) for row in np.flatnonzero(~usual)}
        for row, gap in gaps.items():
            if np.isnan(self._last[row]):
                # Begin as if the first sample had always been there, so that no offset rings.
                self._last[row] = np.nan if gap.all() else signal[row, gap.argmin()]
                self._state[:, row] = sosfilt_zi(self._sections) * self._last[row]
            latest = np.maximum.accumulate(np.where(gap, 0, np.arange(1, len(gap) + 1)))
            signal[row] = np.append(self._last[row], signal[row])[latest]
        self._last = signal[:, -1].copy()
        signal, self._state = sosfilt(self._sections, signal, zi=self._state)
        for row, gap in gaps.items():
            signal[row, gap] = np.nan
        return signal
