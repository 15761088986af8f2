"""<patient>/recordings.json: the file and the time of day of each moment on a patient's clock.

It holds no date.
"""

import os
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seizure_lightning.files.atomic import read_record, write_json
from seizure_lightning.files.documents import check_format
from seizure_lightning.timeline import TOLERANCE_S, Patient, Span, Spans, merge

RECORDINGS_FORMAT = 1
DAY_S = 86400
_NAME = "recordings.json"


class Stretch(NamedTuple):
    """An unbroken stretch of one file."""

    file: str
    start_s: float
    end_s: float
    file_s: float
    """How much of the file's signal comes before it."""


@dataclass(frozen=True)
class DayClock:
    """The time of day. It jumps where the clocks change."""

    settings: Sequence[tuple[float, float]]
    """From each of these times on, the seconds to add to a time to count it from a midnight."""

    @classmethod
    def of(cls, patient: Patient) -> "DayClock | None":
        if (start := patient.start) is None:
            return None
        midnight = start.replace(hour=0, minute=0, second=0, microsecond=0)
        first_s = (start - midnight).total_seconds()
        days = int(max((x.span.end_s for x in patient.recordings), default=0) // DAY_S) + 1
        changes = _changes(start, days) if start.tzinfo else []
        return cls([(0.0, first_s), *((at_s, first_s + by_s) for at_s, by_s in changes)])

    def __call__(self, time_s: ArrayLike) -> np.ndarray:
        """Seconds since midnight."""
        starts_s, added_s = np.array(self.settings).T
        index = np.maximum(starts_s.searchsorted(np.asarray(time_s), side="right") - 1, 0)
        return np.asarray((np.asarray(time_s) + added_s[index]) % DAY_S)

    def text(self, time_s: float) -> str:
        minutes, seconds = divmod(int(self(round(time_s, 3))), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"

    def spans(self, from_h: float, to_h: float, until_s: float) -> Spans:
        """The time up to `until_s` at which the clock is between these hours, as in 22 to 6."""
        found, length_s = [], 3600 * ((to_h - from_h) % 24)
        ends_s = [*(start_s for start_s, _ in self.settings[1:]), until_s]
        for (start_s, added_s), end_s in zip(self.settings, ends_s, strict=True):
            first_s = start_s - (start_s + added_s - 3600 * from_h) % DAY_S
            found += [
                Span(max(at_s, start_s), min(at_s + length_s, end_s, until_s))
                for at_s in np.arange(first_s, end_s, DAY_S).tolist()
            ]
        return merge(found)


def _changes(start: datetime, days: int) -> list[tuple[float, float]]:
    """When the zone's clocks change, and how far they then are from where they began."""

    def moved_s(time_s: int) -> float:
        then = (start.astimezone(UTC) + timedelta(seconds=time_s)).astimezone(start.tzinfo)
        return (then.replace(tzinfo=None) - start.replace(tzinfo=None)).total_seconds() - time_s

    def change_in(day: range) -> int:
        return day[bisect_left(day, True, key=lambda x: abs(moved_s(x) - moved_s(day[0])) > 1)]

    each_day = (range(day * DAY_S, (day + 1) * DAY_S + 1) for day in range(days))
    times_s = [change_in(x) for x in each_day if abs(moved_s(x[0]) - moved_s(x[-1])) > 1]
    return [(float(time_s), float(round(moved_s(time_s)))) for time_s in times_s]


@dataclass(frozen=True)
class Recordings:
    """Where a patient's time lies. Both parts are empty for a run that did not record them."""

    stretches: Sequence[Stretch] = ()
    clock: DayClock | None = None

    @classmethod
    def of(cls, patient: Patient) -> "Recordings":
        """Files are named from the folder that holds them all."""
        folders = {x.path.absolute().parent for x in patient.recordings}
        top = os.path.commonpath(folders) if folders else ""
        stretches = [
            Stretch(x.path.absolute().relative_to(top).as_posix(), *x.span, x.skip_s)
            for x in patient.recordings
        ]
        return cls(stretches, DayClock.of(patient))

    @classmethod
    def read(cls, patient_folder: Path) -> "Recordings":
        if not (record := read_record(patient_folder / _NAME)):
            return cls()
        check_format(patient_folder / _NAME, record, RECORDINGS_FORMAT)
        clock = DayClock(record["time_of_day"]) if record["time_of_day"] else None
        return cls([Stretch(**each) for each in record["recordings"]], clock)

    def write(self, patient_folder: Path) -> None:
        record = {
            "format": RECORDINGS_FORMAT,
            "recordings": [each._asdict() for each in self.stretches],
            "time_of_day": self.clock and self.clock.settings,
        }
        write_json(patient_folder / _NAME, record)

    def index(self, time_s: float, ending: bool = False) -> int | None:
        """The stretch that holds this time. Where two meet, an `ending` is in the earlier one."""
        nudged_s = time_s + (-TOLERANCE_S if ending else TOLERANCE_S)
        at = bisect_left(self.stretches, nudged_s, key=lambda each: each.end_s)
        return at if at < len(self.stretches) and self.stretches[at].start_s <= nudged_s else None

    def place(self, time_s: float, ending: bool = False) -> dict[str, Any]:
        """`file`, `file_s` and `time_of_day`, each None where it is not known."""
        at = self.index(time_s, ending)
        found = None if at is None else self.stretches[at]
        return {
            "file": found and found.file,
            "file_s": found and round(time_s - found.start_s + found.file_s, 6),
            "time_of_day": self.clock and self.clock.text(time_s),
        }
