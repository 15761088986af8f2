"""Seizures as users list them in a table."""

import logging
from collections.abc import Callable, Sequence
from datetime import datetime
from math import inf
from pathlib import Path

from seizure_lightning.errors import UserError, listing
from seizure_lightning.files.tables import Table, read_table
from seizure_lightning.files.zones import instants
from seizure_lightning.sources.clock import checked_seizure, seizure_in_file
from seizure_lightning.sources.clock.bounds import FAR_S, time_span
from seizure_lightning.sources.clock.placing import Clock
from seizure_lightning.sources.formats.finding import file_named
from seizure_lightning.sources.formats.signal_file import SignalFile
from seizure_lightning.sources.marks.list_rows import OwnRows, Whose, own_rows
from seizure_lightning.sources.marks.meaning import Role, Words, meaning
from seizure_lightning.sources.marks.pairing import Mark, paired
from seizure_lightning.timeline import Seizure

MAX_SEIZURES = 20_000
ON_THE_CLOCK = ("onset_s", "offset_s")
_BY_FILE = ("file", *ON_THE_CLOCK)
_BY_DATE = ("onset", "offset")

log = logging.getLogger(__name__)


def _read_list(path: Path, whose: Whose, *layouts: Sequence[str]) -> OwnRows:
    table = read_table(path, *layouts)
    layout = next(each for each in layouts if set(each) <= set(table.columns))
    table, labels = own_rows(table, {"file", *layout}, whose)
    if len(table.rows) > MAX_SEIZURES:
        raise UserError(
            f"{path} has {len(table.rows)} rows, and the limit is {MAX_SEIZURES} seizures. "
            "Give one row for each seizure of one patient."
        )
    return OwnRows(table, labels)


def read_seizures(path: Path, longest_s: float = inf) -> tuple[Seizure, ...]:
    """One patient's list with `onset_s,offset_s`. What it leaves out is logged as a warning."""
    seizures, notes = read_clock_list(path, Whose(), longest_s)
    for note in notes:
        log.warning("%s", note)
    return seizures


def read_clock_list(
    path: Path, whose: Whose, longest_s: float = inf
) -> tuple[tuple[Seizure, ...], tuple[str, ...]]:
    """The seizures of a list with `onset_s,offset_s` on the patient's clock, and notes."""
    table, labels = _read_list(path, whose, ON_THE_CLOCK)
    if "file" in table.columns and len(set(table.text("file"))) > 1:
        raise UserError(
            f"{path} counts seconds from the start of each file. Here they must count from the "
            "start of the first recording: use the seizures.csv in the run's patient folder."
        )
    times = enumerate(zip(*table.numbers(*ON_THE_CLOCK), strict=True))
    found = {row: checked_seizure(table.place(row), on, off, longest_s) for row, (on, off) in times}
    found, repeats = _once_each(table, joined(table, labels, found, whose.words, longest_s))
    return tuple(sorted(found.values())), (*table.notes, *repeats)


def read_list(
    path: Path,
    files: Sequence[SignalFile],
    clock: Clock,
    skips: Callable[[Path], bool],
    longest_s: float | None = None,
    whose: Whose | None = None,
) -> tuple[list[Seizure], list[str]]:
    """The seizures of a list by file or by date, and notes on them."""
    whose = whose or Whose(path.parent.name)
    table, labels = _read_list(path, whose, _BY_FILE, _BY_DATE)
    notes = list(table.notes)
    spans = [
        (start_s + onset_s, start_s + onset_s + duration_s)
        for file, start_s in zip(files, clock.starts_s, strict=True)
        for onset_s, duration_s in file.stretches()
    ]

    def is_recorded(time_s: float) -> bool:
        return any(start_s <= time_s <= end_s for start_s, end_s in spans)

    if set(_BY_FILE) <= set(table.columns):
        found = _by_file(table, files, clock, skips, longest_s, is_recorded, notes)
    else:
        found = _by_date(table, clock, is_recorded, longest_s or inf)
    found, repeats = _once_each(table, joined(table, labels, found, whose.words, longest_s or inf))
    notes += repeats
    first_s, last_s, reached_s = min(spans)[0], max(end_s for _, end_s in spans), -inf
    for row, seizure in sorted(found.items(), key=lambda pair: pair[1]):
        if (away_s := max(first_s - seizure.onset_s, seizure.onset_s - last_s)) > 0:
            side = "before" if seizure.onset_s < first_s else "after"
            fate = "It is left out: check its date." if away_s > FAR_S else "It counts."
            where = f"the seizure begins {time_span(away_s)} {side} the recordings"
            notes.append(f"{table.place(row)}: {where}. {fate}")
            if away_s > FAR_S:
                del found[row]
        elif not is_recorded(seizure.onset_s):
            notes.append(f"{table.place(row)}: the seizure falls between recordings. It counts.")
        elif not is_recorded(seizure.offset_s):
            notes.append(f"{table.place(row)}: the seizure ends after its recording. It counts.")
        if seizure.onset_s < reached_s:
            notes.append(f"{table.place(row)}: the seizure overlaps another in the list.")
        reached_s = max(reached_s, seizure.offset_s)
    return list(found.values()), notes


def joined(
    table: Table, labels: Sequence[str], rows: dict[int, Seizure], words: Words, longest_s: float
) -> dict[int, Seizure]:
    """Where a seizure's start and its end have a row each, they pair up as marks do."""
    marks = {}
    for row, (onset_s, offset_s) in rows.items():
        said = (meaning(labels[row], each) for each in (words, Words()))
        role, number = next(
            (x for x in said if x[0] in (Role.START, Role.END)), (Role.SEIZURE, None)
        )
        length_s, place = offset_s - onset_s, table.place(row)
        marks[Mark(onset_s, length_s, labels[row], role, number, table.path, place)] = row
    if all(mark.role is not Role.END for mark in marks):
        return rows
    return {
        marks[x.starts[0]]: checked_seizure(x.starts[0].place, x.onset_s, x.offset_s, longest_s)
        for x in paired(marks, longest_s, "Give each seizure one row.")
    }


def _once_each(table: Table, rows: dict[int, Seizure]) -> tuple[dict[int, Seizure], list[str]]:
    """Without the rows that repeat an earlier one, and a note on them."""
    first = {seizure: row for row, seizure in reversed(rows.items())}
    again = [table.lines[row] for row, seizure in rows.items() if first[seizure] != row]
    lines = f"{table.line_word} {listing(again, 50)}"
    note = f"{table.path}: left out, as they repeat an earlier seizure: {lines}."
    return {row: seizure for seizure, row in first.items()}, [note] * bool(again)


def _by_file(
    table: Table,
    files: Sequence[SignalFile],
    clock: Clock,
    skips: Callable[[Path], bool],
    longest_s: float | None,
    is_recorded: Callable[[float], bool],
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
        # Seconds that reach into another recording may count from the first one.
        nearby = not is_recorded(start_s + file.elapsed_s(onset_s))
        seizures[row] = seizure_in_file(place, file, start_s, onset_s, offset_s, longest_s, nearby)
        if file.elapsed_s(onset_s) != onset_s:
            notes.append(
                f"{place}: its seconds are taken to count signal, and not {name}'s pauses."
            )
    return seizures


def _by_date(
    table: Table, clock: Clock, is_recorded: Callable[[float], bool], longest_s: float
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
    return seizures
