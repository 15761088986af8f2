"""Chosen channels of a recording at a chosen rate, read in pieces."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np

from seizure_lightning.errors import UserError
from seizure_lightning.sources.channels import Recipe, recipes
from seizure_lightning.sources.formats.signal_file import SignalFile
from seizure_lightning.timeline import Recording

_ZERO_CROSSINGS = 10
_MAX_RATIO_TERM = 100_000
_MAX_UPSAMPLING = 16


def combine(signal: np.ndarray, rows: Sequence[int], formulas: Sequence[Recipe]) -> np.ndarray:
    """Apply recipes to `signal`, which holds the file's `rows`."""
    if list(formulas) == [((row, 1),) for row in rows]:
        return signal
    samples = dict(zip(rows, signal, strict=True))
    return np.stack([sum(sign * samples[row] for row, sign in each) for each in formulas])


class Montage:
    """Any piece equals the same samples of the whole, resampled or not."""

    def __init__(
        self, file: SignalFile, recording: Recording, channels: Sequence[str], rate_hz: float
    ) -> None:
        self._file, self._recording, self._rate_hz = file, recording, rate_hz
        way_out = "Use recordings that have it."
        self._recipes = recipes(channels, recording.channels, str(recording.path), way_out)
        self._rows_by_rate = defaultdict(list)
        for row in dict.fromkeys(row for recipe in self._recipes for row, _ in recipe):
            if file.rates_hz[row] * _MAX_UPSAMPLING < rate_hz:
                raise UserError(
                    f"{recording.path}: {recording.channels[row]} is sampled at "
                    f"{file.rates_hz[row]:g} Hz, too slow for EEG features at {rate_hz:g} Hz. "
                    "Name the EEG channels in source.channels."
                )
            self._rows_by_rate[file.rates_hz[row]].append(row)
        self.n_samples = int(recording.duration_s * rate_hz + 1e-6)

    def read(self, start: int, stop: int) -> np.ndarray:
        """Float32 microvolts, channel by time."""
        groups = self._rows_by_rate.items()
        pieces = [self._resampled(rows, rate_hz, start, stop) for rate_hz, rows in groups]
        signal = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
        return combine(signal, [row for _, rows in groups for row in rows], self._recipes)

    def _resampled(self, rows: list[int], rate_hz: float, start: int, stop: int) -> np.ndarray:
        skip = round(self._recording.skip_s * rate_hz)
        ratio = Fraction(self._rate_hz / rate_hz).limit_denominator(_MAX_RATIO_TERM)
        if ratio == 1:
            return self._file.read(rows, skip + start, skip + stop)
        from scipy.signal import resample_poly  # slow to import, and rarely needed

        up, down = ratio.numerator, ratio.denominator
        margin = _ZERO_CROSSINGS * max(up, down) // up + 2
        # The piece starts on a sample that both rates share, and takes the filter's reach along.
        first = max(start * down // up - margin, 0) // down * down
        total = min(
            round(self._recording.duration_s * rate_hz),
            round(self._file.duration_s * rate_hz) - skip,
        )
        last = min(stop * down // up + margin, total)
        native = self._file.read(rows, skip + first, skip + last)
        signal = resample_poly(native, up, down, axis=1, window=_low_pass(up, down), padtype="edge")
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
