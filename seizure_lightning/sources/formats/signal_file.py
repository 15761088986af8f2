"""What every file of EEG offers, whatever its format."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seizure_lightning.errors import UserError
from seizure_lightning.timeline import Recording

MAX_CHANNELS = 2048
MAX_RATE_HZ = 100_000
MAX_DURATION_S = 366 * 86400


class Annotation(NamedTuple):
    onset_s: float
    """From the first sample of the file."""
    duration_s: float
    text: str


class SignalFile(ABC):
    """A file's header, and its samples on demand."""

    path: Path
    start: datetime | None
    """The wall-clock time of the first sample, if the file has a valid one."""
    channels: tuple[str, ...]
    """The standard name of each row; "" where it is not EEG."""
    rates_hz: tuple[float, ...]
    duration_s: float
    """Signal only: gaps inside the file do not count."""
    notes: tuple[str, ...] = ()

    @abstractmethod
    def read(self, rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        """Samples `start` to `stop` of rows that share a rate: float32 microvolts, row by time."""

    def annotations(self) -> list[Annotation]:
        return []

    def parts(self) -> list[Path]:
        """Every file that holds some of this signal."""
        return [self.path]

    def stretches(self) -> list[tuple[float, float]]:
        """The onset and duration of each unbroken stretch, in seconds from the first sample."""
        return [(0.0, self.duration_s)]

    def recordings(self, start_s: float) -> list[Recording]:
        """The file's stretches, with its first sample at `start_s`."""
        rates = [rate for rate, name in zip(self.rates_hz, self.channels, strict=True) if name]
        if not rates:
            raise UserError(f"{self.path} has no EEG channel. Leave it out with source.skip.")
        if not (
            len(self.channels) <= MAX_CHANNELS
            and 0 < max(rates) <= MAX_RATE_HZ
            and 0 < self.duration_s <= MAX_DURATION_S
        ):
            raise UserError(
                f"{self.path} claims {len(self.channels)} channels at {max(rates):g} Hz for "
                f"{self.duration_s:g} s. The limits are {MAX_CHANNELS} channels, {MAX_RATE_HZ} Hz "
                "and a year, and it must hold some signal. Export it again, or leave it out with "
                "source.skip."
            )
        recordings, skip_s = [], 0.0
        for onset_s, duration_s in self.stretches():
            at_s = start_s + onset_s
            recordings.append(
                Recording(self.path, at_s, duration_s, max(rates), self.channels, skip_s)
            )
            skip_s += duration_s
        return recordings
