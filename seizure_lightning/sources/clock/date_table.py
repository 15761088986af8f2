"""recordings.csv, which overrides the dates in headers."""

from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from seizure_lightning.errors import UserError, listing
from seizure_lightning.files.tables import Table, read_table
from seizure_lightning.sources.formats.finding import file_named, files_named
from seizure_lightning.sources.formats.signal_file import SignalFile

_FILE_COLUMNS = ("file", "filename")
_START_COLUMNS = ("start", "start_s", "start_time", "acq_time", "date_time", "date")
_LAYOUTS = [(file, start) for file in _FILE_COLUMNS for start in _START_COLUMNS]


class Starts(NamedTuple):
    """By the index of each file. A table gives dates or seconds, and the other is empty."""

    dates: dict[int, datetime]
    seconds: dict[int, float]
    notes: Sequence[str]


def read_starts(
    path: Path,
    files: Sequence[SignalFile],
    skips: Callable[[Path], bool],
    zoned: bool,
    whole: bool = True,
) -> Starts:
    """`zoned` if the recorder's zone is known; `whole` if `files` are all of the folder's."""
    table = read_table(path, *_LAYOUTS)
    names, column = next(layout for layout in _LAYOUTS if set(layout) <= set(table.columns))
    table = table.where(
        start.lower() not in ("", "n/a") and (whole or bool(files_named(name, files)))
        for name, start in zip(table.text(names), table.text(column), strict=True)
    )
    rows = _rows(table, names, files, skips)
    if column == "start_s":
        if missing := [file.path.name for i, file in enumerate(files) if i not in rows]:
            raise UserError(f"{path} gives start_s, but not for {listing(missing)}. Add it.")
        (seconds,) = table.numbers(column)
        return Starts({}, {index: seconds[row] for index, row in rows.items()}, table.notes)
    (dates,) = table.dates(column)
    for row, date in enumerate(dates):
        if date.utcoffset() and not zoned:
            raise UserError(
                f"{table.place(row)}: the time has a zone, and headers and lists have none. Set "
                "source.timezone to the recorder's, or give the time without a zone."
            )
    notes = list(table.notes)
    if unlisted := [file.path.name for index, file in enumerate(files) if index not in rows]:
        notes.append(f"{path.name} has no date for {listing(unlisted)}, so the header's is used.")
    return Starts({index: dates[row] for index, row in rows.items()}, {}, notes)


def _rows(
    table: Table, column: str, files: Sequence[SignalFile], skips: Callable[[Path], bool]
) -> dict[int, int]:
    rows: dict[int, int] = {}
    for row, name in enumerate(table.text(column)):
        index = file_named(name, files, table.place(row), skips)
        if index is not None and rows.setdefault(index, row) != row:
            raise UserError(f"{table.place(row)}: {name} is listed twice. Keep one row.")
    return rows
