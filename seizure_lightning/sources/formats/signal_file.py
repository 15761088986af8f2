"""What every file of EEG offers, whatever its format."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seizure_lightning.errors import UserError, listing
from seizure_lightning.sources.channels.rows import used_names
from seizure_lightning.sources.formats.units import Unit
from seizure_lightning.timeline import Recording, Row

MAX_CHANNELS = 2048
MAX_RATE_HZ = 100_000
MAX_DURATION_S = 366 * 86400


class Annotation(NamedTuple):
    onset_s: float
    """From the first sample, as the file counts: see `SignalFile.elapsed_s`."""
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
    rows: tuple[Row, ...] = ()
    """Where a reader gives them, `channels` follows from them."""
    date_withheld: bool = False
    """True if the header says that its date is not the real one."""
    dated_in_utc: bool = False
    assumed_unit: str = ""
    """The unit that the user stated, if some row is read in it."""
    unknown_units: tuple[int, ...] = ()
    """The rows whose values are read as they are."""

    @abstractmethod
    def read(self, rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        """Samples `start` to `stop` of rows that share a rate: float32 microvolts, row by time."""

    def use(self, rows: Sequence[Row]) -> None:
        self.rows, self.channels = tuple(rows), used_names(rows)

    def took(self, row: int, unit: Unit) -> None:
        """Remember how the unit of `row` was read."""
        self.assumed_unit = self.assumed_unit or unit.assumed
        self.unknown_units += (row,) if unit.fault[0] else ()

    def annotations(self) -> list[Annotation]:
        return []

    def parts(self) -> list[Path]:
        """Every file that holds some of this signal."""
        return [self.path]

    def sidecars(self) -> Iterable[Path]:
        """The other files that are read with it, such as its markers."""
        return ()

    def elapsed_s(self, time_s: float, ending: bool = False) -> float:
        """A time as the file counts it, in seconds of the clock. Most formats count no pauses.

        At the very sample of a pause, an `ending` lies before it and anything else after it.
        """
        return time_s

    @cached_property
    def length_s(self) -> float:
        """From the first sample to the last, with pauses."""
        return sum(self.stretches()[-1])

    def stretches(self) -> list[tuple[float, float]]:
        """The onset and duration of each unbroken stretch, in seconds from the first sample."""
        return [(0.0, self.duration_s)]

    def recordings(self, start_s: float) -> list[Recording]:
        """The file's stretches, with its first sample at `start_s`."""
        rates = [rate for rate, name in zip(self.rates_hz, self.channels, strict=True) if name]
        if not rates:
            reasons = listing(f"{row.label}: {row.left_out}" for row in self.rows)
            raise UserError(
                f"{self.path} has no EEG channel ({reasons}). Name its EEG in source.channels, or "
                "leave it out with source.skip."
            )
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
                Recording(
                    self.path,
                    at_s,
                    duration_s,
                    max(rates),
                    self.channels,
                    skip_s,
                    self.assumed_unit,
                    self.rows,
                )
            )
            skip_s += duration_s
        return recordings
