"""Pauses inside a file whose samples run on as if there were none."""

from abc import ABC
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime, tzinfo
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from seizure_lightning.errors import UserError, listing
from seizure_lightning.files.zones import instants
from seizure_lightning.sources.formats.signal_file import SignalFile
from seizure_lightning.timeline import TOLERANCE_S, Recording

_ROUNDING_S = 1.0


class Pause(NamedTuple):
    at_s: float
    """In seconds of the file's samples."""
    length_s: float | None
    """None if the file does not tell."""
    filled: bool = False
    """True if the file holds made-up samples, such as zeros, for that time."""


class Piece(NamedTuple):
    """An unbroken stretch."""

    onset_s: float
    """On the clock, from the first sample."""
    duration_s: float
    skip_s: float
    """Where its samples begin."""


def pieces(pauses: Iterable[Pause], duration_s: float) -> list[Piece]:
    """The stretches between `pauses`. One of unknown length takes no time."""
    found, skip_s, late_s = [], 0.0, 0.0
    for at_s, length_s, filled in [*sorted(pauses, key=lambda x: x.at_s), Pause(duration_s, 0)]:
        if at_s - skip_s > TOLERANCE_S:
            found.append(Piece(skip_s + late_s, at_s - skip_s, skip_s))
        skip_s = max(skip_s, at_s + filled * (length_s or 0))
        late_s += 0 if filled else length_s or 0
    return found


def between_segments(
    segments: Sequence[tuple[float, datetime | None]], zone: tzinfo | None
) -> list[Pause]:
    """The pauses between segments, each given by its first second of samples and its date."""
    pauses, dated = [], segments[0] if segments else None
    for _, (at_s, date) in pairwise(segments):
        length_s = None
        if date and dated and dated[1]:
            held_s = at_s - dated[0]
            # The hour that comes twice has two readings, and some clocks ignore the change.
            for reading in (zone, None):
                lengths_s = [
                    (later - earlier).total_seconds() - held_s
                    for later in instants(date, reading)
                    for earlier in instants(dated[1], reading)
                ]
                if possible := [each for each in lengths_s if each >= -_ROUNDING_S]:
                    length_s = max(min(possible), 0.0)
                    break
        pauses.append(Pause(at_s, length_s))
        dated = (at_s, date) if date else dated
    return pauses


class PausedFile(SignalFile, ABC):
    """A file that counts time in samples. Its reader tells the pauses with `_pause_at`."""

    _breaks: Sequence[Pause] = ()

    def _pause_at(self, pauses: Iterable[Pause]) -> None:
        self._breaks = [x for x in pauses if (x.filled or x.at_s > 0) and x.at_s < self.duration_s]
        if unknown := [f"{each.at_s:g}" for each in self._breaks if each.length_s is None]:
            self.notes += (
                f"{self.path.name} has a pause of unknown length after {listing(unknown)} s of "
                "signal. No window spans it, but it is taken to last no time, so later times may "
                "be early.",
            )

    @cached_property
    def _pieces(self) -> list[Piece]:
        if found := pieces(self._breaks, self.duration_s):
            return found
        raise UserError(f"{self.path} holds no recorded signal. Leave it out with source.skip.")

    def stretches(self) -> list[tuple[float, float]]:
        return [(piece.onset_s, piece.duration_s) for piece in self._pieces]

    def recordings(self, start_s: float) -> list[Recording]:
        placed = zip(super().recordings(start_s), self._pieces, strict=True)
        return [replace(recording, skip_s=piece.skip_s) for recording, piece in placed]

    def elapsed_s(self, time_s: float, ending: bool = False) -> float:
        reach_s = time_s + (-TOLERANCE_S if ending else TOLERANCE_S)
        closed_up = (x for x in self._breaks if not x.filled and x.at_s < reach_s)
        return time_s + sum(each.length_s or 0 for each in closed_up)
