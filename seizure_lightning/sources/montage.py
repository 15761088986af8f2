"""Chosen channels of a recording at a chosen rate, read in pieces."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from seizure_lightning.errors import UserError
from seizure_lightning.sources.channels import Recipe, recipes
from seizure_lightning.sources.formats.signal_file import SignalFile
from seizure_lightning.sources.resampling import MAX_UPSAMPLING, Resampling
from seizure_lightning.timeline import Recording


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
            if file.rates_hz[row] * MAX_UPSAMPLING < rate_hz:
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

        def read(first: int, last: int) -> np.ndarray:
            return self._file.read(rows, skip + first, skip + last)

        resampling = Resampling.between(rate_hz, self._rate_hz)
        if resampling.up == resampling.down:
            return read(start, stop)
        total = min(
            round(self._recording.duration_s * rate_hz),
            round(self._file.duration_s * rate_hz) - skip,
        )
        return resampling.piece(read, total, start, stop)
