"""Seizures as users list them in a table."""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from math import inf
from pathlib import Path

from seizure_lightning.errors import UserError
from seizure_lightning.files.tables import Table, read_table
from seizure_lightning.files.zones import instants, wall_clock
from seizure_lightning.sources.clock import checked_seizure, seizure_in_file
from seizure_lightning.sources.clock.placing import Clock
from seizure_lightning.sources.formats.finding import file_named
from seizure_lightning.sources.formats.signal_file import SignalFile
from seizure_lightning.timeline import Seizure

MAX_SEIZURES = 20_000
ON_THE_CLOCK = ("onset_s", "offset_s")
_BY_FILE = ("file", *ON_THE_CLOCK)
_BY_DATE = ("onset", "offset")


def _read_list(path: Path, *layouts: Sequence[str]) -> Table:
    table = read_table(path, *layouts)
    if len(table.rows) > MAX_SEIZURES:
        raise UserError(
            f"{path} has {len(table.rows)} rows, and the limit is {MAX_SEIZURES} seizures. "
            "Give one row for each seizure of one patient."
        )
    return table


def read_seizures(path: Path, longest_s: float = inf) -> tuple[Seizure, ...]:
    """A list with `onset_s,offset_s` on the patient's clock."""
    table = _read_list(path, ON_THE_CLOCK)
    if "file" in table.columns and len(set(table.text("file"))) > 1:
        raise UserError(
            f"{path} counts seconds from the start of each file. Here they must count from the "
            "start of the first recording: use the seizures.csv in the run's patient folder."
        )
    times = enumerate(zip(*table.numbers(*ON_THE_CLOCK), strict=True))
    found = {checked_seizure(table.place(row), on, off, longest_s) for row, (on, off) in times}
    return tuple(sorted(found))


def read_list(
    path: Path,
    files: Sequence[SignalFile],
    clock: Clock,
    skips: Callable[[Path], bool],
    longest_s: float | None = None,
) -> tuple[list[Seizure], list[str]]:
    """The seizures of a list by file or by date, and notes on them."""
    table = _read_list(path, _BY_FILE, _BY_DATE)
    notes = list(table.notes)
    spans = [
        (start_s + onset_s, start_s + onset_s + duration_s)
        for file, start_s in zip(files, clock.starts_s, strict=True)
        for onset_s, duration_s in file.stretches()
    ]

    def is_recorded(time_s: float) -> bool:
        return any(start_s <= time_s <= end_s for start_s, end_s in spans)

    if set(_BY_FILE) <= set(table.columns):
        found = _by_file(table, files, clock, skips, longest_s, notes)
    else:
        found = _by_date(table, clock, max(spans)[1], is_recorded, longest_s or inf)
    reached_s = -inf
    for row, seizure in sorted(found.items(), key=lambda pair: pair[1]):
        if not is_recorded(seizure.onset_s):
            notes.append(f"{table.place(row)}: the seizure falls between recordings. It counts.")
        elif not is_recorded(seizure.offset_s):
            notes.append(f"{table.place(row)}: the seizure ends after its recording. It counts.")
        if seizure.onset_s < reached_s:
            notes.append(f"{table.place(row)}: the seizure overlaps another in the list.")
        reached_s = max(reached_s, seizure.offset_s)
    return list(found.values()), notes


def _by_file(
    table: Table,
    files: Sequence[SignalFile],
    clock: Clock,
    skips: Callable[[Path], bool],
    longest_s: float | None,
    notes: list[str],
) -> dict[int, Seizure]:
    times = zip(table.text("file"), *table.numbers(*ON_THE_CLOCK), strict=True)
    seizures = {}
    for row, (name, onset_s, offset_s) in enumerate(times):
        place = table.place(row)
        if (index := file_named(name, files, place, skips)) is None:
            notes.append(f"{place}: {name} is skipped, and its seizure has no time.")
            continue
        file, start_s = files[index], clock.starts_s[index]
        seizures[row] = seizure_in_file(place, file, start_s, onset_s, offset_s, longest_s)
        if file.elapsed_s(onset_s) != onset_s:
            notes.append(
                f"{place}: its seconds are taken to count signal, and not {name}'s pauses."
            )
    return seizures


def _by_date(
    table: Table,
    clock: Clock,
    last_s: float,
    is_recorded: Callable[[float], bool],
    longest_s: float,
) -> dict[int, Seizure]:
    if (origin := clock.origin) is None:
        raise UserError(
            f"{table.path} gives dates, but the recordings have no valid start date. Give their "
            "dates in recordings.csv, or list the seizures as file,onset_s,offset_s."
        )

    def times_s(date: datetime, place: str) -> list[float]:
        if date.utcoffset() and not clock.zone:
            raise UserError(
                f"{place}: the time has a zone, and recordings have none. Set source.timezone to "
                "the recorder's, or give the time as its clock showed it, without a zone."
            )
        if not (found := instants(date, clock.zone)):
            raise UserError(f"{place}: the clocks of {clock.zone} skip {date}. Correct it.")
        return [(each - origin).total_seconds() for each in found]

    seizures = {}
    for row, dates in enumerate(zip(*table.dates(*_BY_DATE), strict=True)):
        place = table.place(row)
        onsets_s, offsets_s = (times_s(date, place) for date in dates)
        readings = [
            (onset_s, next((end_s for end_s in offsets_s if end_s >= onset_s), offsets_s[-1]))
            for onset_s in onsets_s
        ]
        if len(readings) > 1:
            readings = [x for x in readings if is_recorded(x[0]) and 0 <= x[1] - x[0] < 3600]
        if len(readings) != 1:
            raise UserError(
                f"{place}: {dates[0]} comes twice in {clock.zone}, as the clocks go back. "
                "Add its offset from UTC, such as +01:00."
            )
        seizures[row] = checked_seizure(place, *readings[0], longest_s)
        if not 0 <= seizures[row].onset_s <= last_s:
            first, last = (wall_clock(origin + timedelta(0, x), clock.zone) for x in (0, last_s))
            raise UserError(
                f"{place}: the seizure at {dates[0]} lies outside the recordings, which run from "
                f"{first} to {last}. Correct or remove it."
            )
    return seizures
