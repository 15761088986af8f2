"""Chosen channels of a recording at a chosen rate, read in pieces."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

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


def rows_by_rate(formulas: Sequence[Recipe], rates_hz: Sequence[float]) -> dict[float, list[int]]:
    """The rows that these recipes need. Those of one rate are read together."""
    groups = defaultdict(list)
    for row in dict.fromkeys(row for recipe in formulas for row, _ in recipe):
        groups[rates_hz[row]].append(row)
    return dict(groups)


class NativeRows(NamedTuple):
    """A recording's rows at their own rates. Samples count from the recording's first."""

    file: SignalFile
    recording: Recording

    def total(self, rate_hz: float) -> int:
        in_file = round(self.file.duration_s * rate_hz) - round(self.recording.skip_s * rate_hz)
        return min(round(self.recording.duration_s * rate_hz), in_file)

    def read(self, rows: Sequence[int], rate_hz: float, start: int, stop: int) -> np.ndarray:
        skip = round(self.recording.skip_s * rate_hz)
        return self.file.read(rows, skip + start, skip + stop)


class Montage:
    """Any piece equals the same samples of the whole, resampled or not.

    `on_read` is shown each piece as the file has it: its rate, its first sample and its rows.
    """

    def __init__(
        self,
        file: SignalFile,
        recording: Recording,
        channels: Sequence[str],
        rate_hz: float,
        on_read: Callable[[float, int, np.ndarray], None] | None = None,
    ) -> None:
        self._native, self._rate_hz, self._on_read = NativeRows(file, recording), rate_hz, on_read
        way_out = "Use recordings that have it."
        self._recipes = recipes(channels, recording.channels, str(recording.path), way_out)
        self._rows_by_rate = rows_by_rate(self._recipes, file.rates_hz)
        for own_hz, rows in self._rows_by_rate.items():
            if own_hz * MAX_UPSAMPLING < rate_hz:
                raise UserError(
                    f"{recording.path}: {recording.channels[rows[0]]} is sampled at "
                    f"{own_hz:g} Hz, too slow for EEG features at {rate_hz:g} Hz. "
                    "Name the EEG channels in source.channels."
                )
        self.n_samples = int(recording.duration_s * rate_hz + 1e-6)

    def read(self, start: int, stop: int) -> np.ndarray:
        """Float32 microvolts, channel by time."""
        groups = self._rows_by_rate.items()
        pieces = [self._resampled(rows, rate_hz, start, stop) for rate_hz, rows in groups]
        signal = pieces[0] if len(pieces) == 1 else np.concatenate(pieces)
        return combine(signal, [row for _, rows in groups for row in rows], self._recipes)

    def _resampled(self, rows: list[int], rate_hz: float, start: int, stop: int) -> np.ndarray:
        def read(first: int, last: int) -> np.ndarray:
            samples = self._native.read(rows, rate_hz, first, last)
            if self._on_read:
                self._on_read(rate_hz, first, samples)
            return samples

        resampling = Resampling.between(rate_hz, self._rate_hz)
        if resampling.up == resampling.down:
            return read(start, stop)
        return resampling.piece(read, self._native.total(rate_hz), start, stop)
