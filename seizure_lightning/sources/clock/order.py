"""Recordings in the order of their dates."""

from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise

from seizure_lightning.errors import UserError
from seizure_lightning.sources.formats.signal_file import SignalFile
from seizure_lightning.timeline import TOLERANCE_S, Recording

HEADER_RESOLUTION_S = 1.0
"""Headers give whole seconds, so neighbours may seem to overlap by up to this much."""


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
                f"{before.path} and {recording.path.name} overlap by "
                f"{min(overlap_s, recording.duration_s):g} s. Correct their start times, or leave "
                "one out with source.skip."
            )
        ordered.append(recording.shifted(max(ordered[-1].span.end_s - recording.start_s, 0)))
    return tuple(ordered)
