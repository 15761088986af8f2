"""The wall clock of a patient's second 0, where the time of day can be believed."""

from collections.abc import Sequence
from datetime import UTC, datetime, time, timedelta

from seizure_lightning.sources.clock.placing import Clock
from seizure_lightning.sources.formats.signal_file import SignalFile


def known_start(clock: Clock, files: Sequence[SignalFile]) -> datetime | None:
    """None for files without dates, for UTC with no zone to read it in, and for blanked times.

    Tools that remove a date often move the first recording to midnight, on 1 January.
    """
    in_utc = clock.in_utc or any(file.dated_in_utc for file in files)
    if clock.origin is None or (in_utc and clock.zone is None):
        return None
    start = clock.origin.replace(tzinfo=UTC).astimezone(clock.zone) if clock.zone else clock.origin
    stated = clock.origin if in_utc else start
    withheld = (stated.month, stated.day) == (1, 1) or any(file.date_withheld for file in files)
    return None if stated.time() == time() and (withheld or len(files) == 1) else start


def later(start: datetime | None, by_s: float) -> datetime | None:
    """The wall clock after this much real time, across any change of the clocks."""
    if start is None or start.tzinfo is None:
        return start and start + timedelta(seconds=by_s)
    return (start.astimezone(UTC) + timedelta(seconds=by_s)).astimezone(start.tzinfo)
