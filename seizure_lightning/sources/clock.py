"""Placing files and seizures on one clock, and refusing what does not fit on it."""

from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise

from seizure_lightning.errors import UserError
from seizure_lightning.sources.formats.signal_file import SignalFile
from seizure_lightning.timeline import TOLERANCE_S, Recording, Seizure

HEADER_RESOLUTION_S = 1.0
"""Headers give whole seconds, so neighbours may seem to overlap by up to this much."""
_MAX_OVERRUN_S = 3600
"""A seizure may outlast its file. One that does so by more than this is a typing error."""


def start_times(files: Sequence[SignalFile], dates: Sequence[datetime | None]) -> list[float]:
    """Each file's start, in seconds from the earliest. A lone file needs no date."""
    if len(files) == 1:
        return [0.0]
    known = []
    for file, date in zip(files, dates, strict=True):
        if date is None:
            raise UserError(
                f"{file.path} has no valid start date, so it cannot be placed among the other "
                "recordings. Export it with its date, or leave it out with source.skip."
            )
        known.append(date)
    origin = min(known, default=datetime.min)
    return [(date - origin).total_seconds() for date in known]


def in_order(recordings: Sequence[Recording]) -> tuple[Recording, ...]:
    """Sort by time, and refuse overlaps beyond the rounding of a header."""
    given = sorted(recordings, key=lambda recording: recording.start_s)
    ordered = given[:1]
    for before, recording in pairwise(given):
        overlap_s = before.span.end_s - recording.start_s
        if overlap_s > HEADER_RESOLUTION_S + TOLERANCE_S:
            raise UserError(
                f"{before.path} and {recording.path.name} overlap by {overlap_s:g} s. Correct "
                "their start times, or leave one out with source.skip."
            )
        ordered.append(recording.shifted(max(ordered[-1].span.end_s - recording.start_s, 0)))
    return tuple(ordered)


def checked_seizure(place: str, onset_s: float, offset_s: float) -> Seizure:
    if offset_s < onset_s:
        raise UserError(
            f"{place}: the seizure ends {onset_s - offset_s:g} s before it starts. "
            "Give its onset and its offset, not its duration."
        )
    return Seizure(onset_s, offset_s)


def seizure_in_file(
    place: str, file: SignalFile, start_s: float, onset_s: float, offset_s: float
) -> Seizure:
    """A seizure given in seconds into `file`, which starts at `start_s`."""
    checked_seizure(place, onset_s, offset_s)
    length_s = sum(file.stretches()[-1])
    if not (0 <= onset_s <= length_s and offset_s <= length_s + _MAX_OVERRUN_S):
        raise UserError(
            f"{place}: the seizure from {onset_s:g} to {offset_s:g} s lies outside "
            f"{file.path.name}, which holds {length_s:g} s. Give seconds from the start of that "
            "file, and check that it is whole."
        )
    return Seizure(start_s + onset_s, start_s + offset_s)
