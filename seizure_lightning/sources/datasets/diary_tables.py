"""The three tables of a diary. Times are seconds from 1970 in UTC, or on the wall clock."""

import re
from dataclasses import replace
from datetime import datetime, tzinfo
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seizure_lightning.errors import UserError, listing
from seizure_lightning.files.tables import Table, read_table
from seizure_lightning.files.zones import instants
from seizure_lightning.sources.clock import checked_seizure
from seizure_lightning.sources.marks.list_rows import Whose, own_rows, patients_rows
from seizure_lightning.sources.marks.lists import joined
from seizure_lightning.timeline import Seizure, Span, Spans, merge

EPOCH = datetime(1970, 1, 1)
MAX_SIGNALS = 64
_MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-")
_DAY_ALONE = re.compile(r"\w{1,9}[-/., ]+\w{1,9}[-/., ]+\d{1,4}\.?")
_HOUR_ALONE = re.compile(r"\d\d?:\d\d[\d:.]*( ?[ap]m)?", re.IGNORECASE)
_TIMES = ("onset", "offset", "start", "end", "time")
_ROWS_FOR_INTERVAL = 5


class Signal(NamedTuple):
    """One column of signals.csv in time order, without its missing cells."""

    known_s: np.ndarray
    """When each row's interval has ended."""
    interval_s: np.ndarray
    values: np.ndarray


def read_onsets(
    path: Path, whose: Whose, zone: tzinfo | None, longest_s: float, notes: list[str]
) -> dict[Seizure, int]:
    """Each seizure with its line. One without an end ends as it begins."""
    layouts = (["onset"], ["start"], ["time"])
    table = _with_dates(read_table(path, *layouts, optional=["offset", "end"]))
    onset = next(name for (name,) in layouts if name in table.columns)
    end = next((name for name in ("offset", "end") if name in table.columns), onset)
    table, labels = own_rows(table, (onset, end), whose)
    notes += table.notes
    first, last = map(table.columns.index, (onset, end))
    rows = [[x[first], x[first if x[last].lower() in _MISSING else last]] for x in table.rows]
    table = replace(table, columns=("onset", "offset"), rows=rows)
    listed = {
        row: checked_seizure(table.place(row), *_span(table, row, dates, zone), longest_s)
        for row, dates in enumerate(zip(*table.dates("onset", "offset"), strict=True))
    }
    found: dict[Seizure, int] = {}
    repeats = []
    for row, seizure in joined(table, labels, listed, whose.words, longest_s).items():
        if found.setdefault(seizure, table.lines[row]) != table.lines[row]:
            repeats.append(table.lines[row])
    if repeats:
        notes.append(f"{path.name} repeats a seizure, which counts once: {lines(repeats)}.")
    return found


def read_observed(path: Path, whose: Whose, zone: tzinfo | None, notes: list[str]) -> Spans:
    table = patients_rows(_with_dates(read_table(path, ["start", "end"])), ("start", "end"), whose)
    notes += _unread(table, "start", "end")
    if any(map(_DAY_ALONE.fullmatch, table.text("end"))):
        notes.append(f"{path.name} has an end without a time of day. That day is not observed.")
    table, spans = _from_midnight(table, "start", "end"), []
    for row, dates in enumerate(zip(*table.dates("start", "end"), strict=True)):
        spans.append(_span(table, row, dates, zone))
        if spans[-1].duration_s <= 0:
            raise UserError(f"{table.place(row)}: the end is not after the start. Correct it.")
    if not spans:
        raise UserError(f"{path} has no rows. Give one for each stretch that was observed.")
    return merge(spans)


def read_signals(
    path: Path, whose: Whose, zone: tzinfo | None, notes: list[str]
) -> dict[str, Signal]:
    """Every column that holds a number, or nothing yet."""
    table = patients_rows(_with_dates(read_table(path, ["time"])), ["time"], whose)
    table = _from_midnight(table, "time")
    names = [name for name in table.columns if name != "time" and name]
    if twice := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        raise UserError(f"{path} has the column {listing(twice)} twice. Rename one.")
    names = [name for name in names if not _is_words(table.text(name))]
    if not 0 < len(names) <= MAX_SIGNALS:
        raise UserError(
            f"{path} has {len(names)} columns of numbers beside time. Give 1 to {MAX_SIGNALS}, or "
            "leave the file out with source.skip."
        )
    notes += _unread(table, "time", *names)
    columns = _numbers(table, names)
    times_s = _row_times_s(table, zone)
    order = np.argsort(times_s, kind="stable")
    repeats = np.flatnonzero(np.diff(times_s[order]) == 0) + 1
    for row, before in zip(order[repeats], order[repeats - 1], strict=True):
        if not np.array_equal(columns[:, row], columns[:, before], equal_nan=True):
            raise UserError(
                f"{table.place(row)} has the time of {table.line_word} {table.lines[before]}, and "
                "other values. Keep one, or set source.timezone if the clocks went back."
            )
    if len(repeats):
        again = lines([table.lines[row] for row in order[repeats]])
        notes.append(f"{path.name} repeats a row, which counts once: {again}.")
    order = np.delete(order, repeats)
    return {x: _signal(times_s[order], y[order]) for x, y in zip(names, columns, strict=True)}


def lines(numbers: list[int]) -> str:
    return f"line{'s' * (len(numbers) > 1)} {listing(sorted(numbers), 20)}"


def _signal(times_s: np.ndarray, values: np.ndarray) -> Signal:
    """A row lasts as long as the last few did, so later rows do not change when it is known."""
    times_s, values = times_s[~np.isnan(values)], values[~np.isnan(values)]
    if len(times_s) < 2:
        return Signal(*np.empty((3, 0)))
    steps_s = np.pad(np.diff(times_s), (_ROWS_FOR_INTERVAL, 0), "edge")
    interval_s = np.median(sliding_window_view(steps_s, _ROWS_FOR_INTERVAL), axis=1)
    order = np.argsort(times_s + interval_s, kind="stable")
    return Signal((times_s + interval_s)[order], interval_s[order], values[order])


def _is_words(cells: list[str]) -> bool:
    """A column with any number in it is one of numbers, whose other cells are errors."""
    given = [cell for cell in cells if cell.lower() not in _MISSING]
    return bool(given) and not any(re.fullmatch(r"\W*\d[\d\s.,'eE%+-]*", cell) for cell in given)


def _numbers(table: Table, names: list[str]) -> np.ndarray:
    """Column by row, with NaN for a missing cell."""
    cells = [table.text(name) for name in names]
    missing = np.array([[cell.lower() in _MISSING for cell in column] for column in cells], bool)
    rows = [["0" if x.lower() in _MISSING else x for x in row] for row in zip(*cells, strict=True)]
    return np.where(
        missing, np.nan, replace(table, columns=tuple(names), rows=rows).numbers(*names)
    )


def _row_times_s(table: Table, zone: tzinfo | None) -> np.ndarray:
    """An hour that comes twice is read in the order of the rows. Alone, it is the later one."""
    (dates,) = table.dates("time")
    readings = [_readings_s(table, row, date, zone) for row, date in enumerate(dates)]
    times_s = np.array([each[-1] for each in readings], float)
    rows = range(len(dates)) if not dates or times_s[0] <= times_s[-1] else range(len(dates))[::-1]
    first: dict[float, int] = {}
    for row in rows:
        if len(readings[row]) > 1 and (earlier := first.setdefault(readings[row][0], row)) != row:
            times_s[earlier] = readings[row][0]
    return times_s


def _span(table: Table, row: int, dates: tuple[datetime, ...], zone: tzinfo | None) -> Span:
    starts_s, ends_s = (_readings_s(table, row, date, zone) for date in dates)
    if len(starts_s) > 1:
        raise UserError(
            f"{table.place(row)}: {dates[0]} comes twice in {zone}, as the clocks go back. "
            "Add its offset from UTC, such as +01:00."
        )
    return Span(starts_s[0], next((x for x in ends_s if x >= starts_s[0]), ends_s[-1]))


def _readings_s(table: Table, row: int, date: datetime, zone: tzinfo | None) -> list[float]:
    if date.utcoffset() and not zone:
        raise UserError(
            f"{table.place(row)}: the time has a zone, and the diary has none. Set source.timezone "
            "to the patient's, or give the time as their clock showed it, without a zone."
        )
    if not 1900 <= date.year <= 2300:
        raise UserError(f"{table.place(row)}: the year is {date.year}. Correct it.")
    if not (found := instants(date, zone)):
        raise UserError(f"{table.place(row)}: the clocks of {zone} skip {date}. Correct it.")
    return [(each - EPOCH).total_seconds() for each in found]


def _with_dates(table: Table) -> Table:
    """Times of day take their day from a column `date`, as diary apps export them."""
    timed = [i for i, name in enumerate(table.columns) if name in _TIMES]
    if "date" not in table.columns or not any(
        _HOUR_ALONE.fullmatch(row[i]) for row in table.rows for i in timed
    ):
        return table
    at, rows = table.columns.index("date"), [list(row) for row in table.rows]
    for row in rows:
        day = re.sub(r"[ T]00:00(:00)?$", "", row[at])
        for i in timed:
            row[i] = f"{day} {row[i]}" if _HOUR_ALONE.fullmatch(row[i]) else row[i]
        del row[at]
    return replace(table, columns=table.columns[:at] + table.columns[at + 1 :], rows=rows)


def _from_midnight(table: Table, *columns: str) -> Table:
    """A day alone stands for its start, as spreadsheets leave out a time of 00:00."""
    dated = [name in columns for name in table.columns]
    rows = [
        [
            f"{cell} 00:00" if is_date and _DAY_ALONE.fullmatch(cell) else cell
            for cell, is_date in zip(row, dated, strict=False)
        ]
        for row in table.rows
    ]
    return replace(table, rows=rows)


def _unread(table: Table, *read: str) -> list[str]:
    others = [
        name or "one without a name"
        for index, name in enumerate(table.columns)
        if name not in read and any(row[index] for row in table.rows)
    ]
    note = f"These columns of {table.path.name} are not read: {listing(others, 99)}."
    return [*table.notes, *[note] * bool(others)]
