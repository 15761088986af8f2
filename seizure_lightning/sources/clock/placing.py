"""A patient's files on one clock: by their dates, or else in order with an assumed gap."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

from seizure_lightning.errors import UserError, listing
from seizure_lightning.files.zones import instants
from seizure_lightning.sources.clock.clips import find_clips
from seizure_lightning.sources.clock.order import HEADER_RESOLUTION_S
from seizure_lightning.sources.clock.placeholders import placeholders
from seizure_lightning.sources.formats.signal_file import SignalFile
from seizure_lightning.timeline import TOLERANCE_S

_HOUR_S, _CHANGE_OF_FILE_S = 3600, 60
_ZONE_HINT = "If the clocks changed that night, set source.timezone."


class Clock(NamedTuple):
    starts_s: Sequence[float]
    """One for each file."""
    origin: datetime | None = None
    """The date of second 0, if it has one; in UTC where there is a zone."""
    zone: tzinfo | None = None
    notes: Sequence[str] = ()
    in_utc: bool = False
    """True if the dates came with offsets, so that without a zone the local time is unknown."""
    clips: Sequence[Path] = ()
    """The files that only repeat others."""


class _UnplacedError(Exception):
    """The dates do not tell where the files lie."""


@dataclass(frozen=True)
class Placer:
    zone: tzinfo | None
    assume_gap_min: float | None
    skips: Callable[[Path], bool]
    date_table: str
    """The table in which the user can give dates."""

    def place(
        self, files: Sequence[SignalFile], dates: Sequence[datetime | None], trusted: bool = False
    ) -> Clock:
        """`files` are in the order of their names. `trusted` dates are no placeholders."""
        try:
            return self._by_dates(files, dates, trusted)
        except _UnplacedError as problem:
            if len(files) == 1:
                return Clock([0.0])
            if self.assume_gap_min is None:
                raise UserError(
                    f"{problem} So the spacing of the runs is unknown. Give their dates in "
                    f"{self.date_table}, leave a file out with source.skip, or set "
                    "source.assume_gap_min to lay them out in the order of their names."
                ) from None
            note = (
                f"The spacing of the runs is unknown, and is taken as {self.assume_gap_min:g} min. "
                f"Labels that reach across runs rest on that. {problem}"
            )
        steps_s = [file.length_s + 60 * self.assume_gap_min for file in files[:-1]]
        return Clock(list(accumulate(steps_s, initial=0.0)), notes=[note])

    def _by_dates(
        self, files: Sequence[SignalFile], given: Sequence[datetime | None], trusted: bool
    ) -> Clock:
        if undated := [file.path for file, date in zip(files, given, strict=True) if not date]:
            raise _UnplacedError(f"{listing(undated, 3)} has no valid start date.")
        dates, notes = [date for date in given if date], []
        trust, suspects = placeholders(files, [date.replace(tzinfo=None) for date in dates])
        if suspects and not trusted:
            day = dates[files.index(suspects[0])].date()
            names = listing(file.path.name for file in suspects)
            doubt = f"The date of {names} in {suspects[0].path.parent} ({day}) is a placeholder"
            if trust == "blanked":
                raise _UnplacedError(f"{doubt}.")
            notes.append(
                f"{doubt}, it seems. The files are taken to be of one day; if they are not, give "
                f"their dates in {self.date_table}."
            )
        starts = self._instants(files, dates, notes)
        origin = min(starts)
        starts_s = [(start - origin).total_seconds() for start in starts]
        local = not (self.zone or all(date.tzinfo for date in dates))
        clips = find_clips(files, starts_s, self.skips)
        notes += clips.values()
        for gap_s, before, after, at_s in self._gaps(files, starts_s, clips):
            an_hour = local and abs(abs(gap_s) - _HOUR_S) < _CHANGE_OF_FILE_S
            changed = local and _clocks_may_change(origin + timedelta(seconds=at_s))
            if gap_s < -HEADER_RESOLUTION_S - TOLERANCE_S:
                hint = f" {_ZONE_HINT}" if changed or an_hour else ""
                raise _UnplacedError(f"{before} and {after.name} overlap by {-gap_s:g} s.{hint}")
            if an_hour and changed:
                notes.append(f"An hour lies between {before.name} and {after.name}. {_ZONE_HINT}")
        in_utc = any(date.tzinfo for date in dates)
        return Clock(starts_s, origin, self.zone, notes, in_utc, tuple(clips))

    def _gaps(
        self, files: Sequence[SignalFile], starts_s: Sequence[float], clips: Collection[Path] = ()
    ) -> list[tuple[float, Path, Path, float]]:
        """Each gap between two files, the files, and the time at which the second begins."""
        spans = sorted(
            (start_s + onset_s, duration_s, file.path)
            for file, start_s in zip(files, starts_s, strict=True)
            if not (self.skips(file.path) or file.path in clips)
            for onset_s, duration_s in file.stretches()
        )
        return [
            (max(next_s - start_s - duration_s, -next_duration_s), path, after, next_s)
            for (start_s, duration_s, path), (next_s, next_duration_s, after) in pairwise(spans)
            if path != after
        ]

    def _instants(
        self, files: Sequence[SignalFile], dates: Sequence[datetime], notes: list[str]
    ) -> list[datetime]:
        """A file from the hour that comes twice goes where it fits between its neighbours."""
        options = [instants(date, self.zone) for date in dates]
        for file, date, found in zip(files, dates, options, strict=True):
            if not found:
                raise _UnplacedError(f"{file.path} starts at {date}, which {self.zone} skips.")
        twice = [index for index, found in enumerate(options) if len(found) > 1]
        fits: list[tuple[int, list[datetime]]] = []
        for early in range(len(twice) + 1):
            starts = [found[index in twice[early:]] for index, found in enumerate(options)]
            if not twice:
                return starts
            gaps = self._gaps(files, [(start - starts[0]).total_seconds() for start in starts])
            if all(gap_s >= -HEADER_RESOLUTION_S for gap_s, *_ in gaps):
                fits.append((sum(gap_s < _CHANGE_OF_FILE_S for gap_s, *_ in gaps), starts))
        fits.sort(reverse=True)
        names = listing(files[index].path.name for index in twice)
        doubt = f"{names} starts in the hour that {self.zone} repeats"
        if not fits or (len(fits) > 1 and fits[0][0] == fits[1][0]):
            if len(files) == 1:
                notes.append(f"{doubt}, and is taken to start in the first.")
                return options[0][:1]
            raise _UnplacedError(f"{doubt}, and its date needs an offset, such as +01:00.")
        if len(fits) > 1:
            notes.append(f"{doubt}, and is placed where it adjoins its neighbours.")
        return fits[0][1]


def _clocks_may_change(date: datetime) -> bool:
    """Most countries change them in the small hours of a Sunday in spring and in autumn."""
    return date.weekday() == 6 and date.month in (3, 4, 9, 10, 11) and date.hour < 6
