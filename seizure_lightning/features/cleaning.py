"""The reference and the filters, applied to one recording's signal as it comes."""

import numpy as np

from seizure_lightning.features.preprocess import Preprocess


class Cleaner:
    """Keeps the filters' state, so the size of the pieces changes nothing."""

    def __init__(self, preprocess: Preprocess, rate_hz: float, n_channels: int) -> None:
        self._sections = preprocess.sections(rate_hz)
        self._state = np.zeros((len(self._sections), n_channels, 2))
        self._last = np.full(n_channels, np.nan)
        """Each channel's latest finite sample."""

    def __call__(self, signal: np.ndarray, averaged: np.ndarray) -> np.ndarray:
        """`signal` less the mean of any rows in `averaged`, and filtered. Both are channel by time.

        What was not finite stays so, and spoils nothing after it.
        """
        with np.errstate(invalid="ignore", over="ignore"):
            if len(averaged):
                signal = signal - averaged.mean(axis=0, dtype=np.float64)
            return self._filtered(signal) if len(self._sections) and signal.size else signal

    def _filtered(self, signal: np.ndarray) -> np.ndarray:
        from scipy.signal import sosfilt, sosfilt_zi  # slow to import

        usual = np.isfinite(signal).all(axis=1) & np.isfinite(self._last)
        gaps = {row: ~np.isfinite(signal[row]) for row in np.flatnonzero(~usual)}
        signal = signal.copy() if gaps else signal
        for row, gap in gaps.items():
            if np.isnan(self._last[row]):
                # Begin as if the first sample had always been there, so that no offset rings.
                self._last[row] = np.nan if gap.all() else signal[row, gap.argmin()]
                self._state[:, row] = sosfilt_zi(self._sections) * self._last[row]
            if gap.any():
                latest = np.maximum.accumulate(np.where(gap, 0, np.arange(1, len(gap) + 1)))
                signal[row] = np.append(self._last[row], signal[row])[latest]
        self._last[:] = signal[:, -1]
        signal, self._state = sosfilt(self._sections, signal, zi=self._state)
        for row, gap in gaps.items():
            signal[row, gap] = np.nan
        return signal
