"""Seizures as users list them: in a CSV file, or as annotations inside recordings."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import timedelta
from pathlib import Path, PureWindowsPath

from seizure_lightning.errors import UserError, did_you_mean
from seizure_lightning.files.tables import Table, read_table
from seizure_lightning.sources.clock import checked_seizure, seizure_in_file
from seizure_lightning.sources.formats.signal_file import SignalFile
from seizure_lightning.timeline import Seizure

MAX_SEIZURES = 20_000
ON_THE_CLOCK = ("onset_s", "offset_s")
_BY_FILE = ("file", *ON_THE_CLOCK)
_BY_DATE = ("onset", "offset")
_SEIZURE = re.compile(r"(?<![a-z])(seizure|sz|ictal)(?![a-z])")
_DENIED = re.compile(r"(?<![a-z])(no|non|not|pre|post|inter|free|button)(?![a-z])")
_END = re.compile(r"(?<![a-z])(end|ends|ended|offset|stop|off)(?![a-z])")


def _read_list(path: Path, *layouts: Sequence[str]) -> Table:
    table = read_table(path, *layouts)
    if len(table.rows) > MAX_SEIZURES:
        raise UserError(
            f"{path} has {len(table.rows)} rows, and the limit is {MAX_SEIZURES} seizures. "
            "Give one row for each seizure of one patient."
        )
    return table


def read_seizures(path: Path) -> tuple[Seizure, ...]:
    """A list with `onset_s,offset_s` on the patient's clock."""
    table = _read_list(path, ON_THE_CLOCK)
    if "file" in table.columns and len(set(table.text("file"))) > 1:
        raise UserError(
            f"{path} counts seconds from the start of each file. Here they must count from the "
            "start of the first recording: use the seizures.csv in the run's patient folder."
        )
    times = enumerate(zip(*table.numbers(*ON_THE_CLOCK), strict=True))
    return tuple(sorted({checked_seizure(table.place(row), *pair) for row, pair in times}))


def listed_seizures(
    path: Path,
    files: Sequence[SignalFile],
    starts_s: Sequence[float],
    skips: Callable[[Path], bool],
) -> tuple[list[Seizure], list[str]]:
    """The seizures of a list by file or by date, and notes on them."""
    table = _read_list(path, _BY_FILE, _BY_DATE)
    if set(_BY_FILE) <= set(table.columns):
        return _by_file(table, files, starts_s, skips)
    return _by_date(table, files, starts_s)


def _by_file(
    table: Table,
    files: Sequence[SignalFile],
    starts_s: Sequence[float],
    skips: Callable[[Path], bool],
) -> tuple[list[Seizure], list[str]]:
    times = zip(table.text("file"), *table.numbers(*ON_THE_CLOCK), strict=True)
    seizures, notes = [], []
    for row, (name, onset_s, offset_s) in enumerate(times):
        matches = _matching(name, files)
        if not matches and skips(Path(name)):
            notes.append(f"{table.place(row)}: {name} is skipped, and its seizure has no time.")
        elif len(matches) != 1:
            hint = did_you_mean(name, [file.path.name for file in files])
            raise UserError(
                f'{table.place(row)}: "{name}" matches {len(matches)} recordings in '
                f"{table.path.parent}.{hint} Name exactly one, and save the list as UTF-8."
            )
        else:
            file, start_s = files[matches[0]], starts_s[matches[0]]
            seizures.append(seizure_in_file(table.place(row), file, start_s, onset_s, offset_s))
    return seizures, notes


def _matching(name: str, files: Sequence[SignalFile]) -> list[int]:
    """The files that `name` means, by path, name or stem, in any letter case."""

    def parts(path: object) -> tuple[str, ...]:
        return PureWindowsPath(unicodedata.normalize("NFC", str(path)).casefold()).parts

    wanted = parts(name)
    for spelling in (
        lambda path: parts(path)[-len(wanted) :] == wanted,
        lambda path: parts(path.name) == wanted[-1:],
        lambda path: parts(path.stem) == wanted[-1:],
    ):
        if matches := [index for index, file in enumerate(files) if spelling(file.path)]:
            return matches
    return []


def _by_date(
    table: Table, files: Sequence[SignalFile], starts_s: Sequence[float]
) -> tuple[list[Seizure], list[str]]:
    if files[0].start is None:
        raise UserError(
            f"{table.path} gives dates, but {files[0].path.name} has no valid start date. "
            "List the seizures as file,onset_s,offset_s."
        )
    origin = files[0].start - timedelta(seconds=starts_s[0])
    spans = [(at, at + sum(f.stretches()[-1])) for f, at in zip(files, starts_s, strict=True)]
    last_s = max(end_s for _, end_s in spans)
    seizures, notes = [], []
    for row, dates in enumerate(zip(*table.dates(*_BY_DATE), strict=True)):
        if any(date.utcoffset() for date in dates):
            raise UserError(
                f"{table.place(row)}: the time has a zone, and recordings have none. "
                "Give the time as the recorder's clock showed it, without a zone."
            )
        times_s = [(date.replace(tzinfo=None) - origin).total_seconds() for date in dates]
        seizure = checked_seizure(table.place(row), *times_s)
        if not 0 <= seizure.onset_s <= last_s:
            raise UserError(
                f"{table.place(row)}: the seizure at {dates[0]} lies outside the recordings, which "
                f"run from {origin} to {origin + timedelta(seconds=last_s)}. Correct or remove it."
            )
        if not any(start_s <= seizure.onset_s <= end_s for start_s, end_s in spans):
            notes.append(f"{table.place(row)}: the seizure falls between recordings. It counts.")
        seizures.append(seizure)
    return seizures, notes


def annotated_seizures(files: Sequence[SignalFile], starts_s: Sequence[float]) -> list[Seizure]:
    """Annotations that say "seizure", "sz" or "ictal", with a duration or a later end mark."""
    marks = sorted(
        (start_s + each.onset_s, each.duration_s, each.text.casefold(), str(file.path))
        for file, start_s in zip(files, starts_s, strict=True)
        for each in file.annotations()
    )
    seizures: list[Seizure] = []
    for time_s, duration_s, text, path in marks:
        if not _SEIZURE.search(text) or _DENIED.search(text):
            continue
        if not _END.search(text):
            seizures.append(Seizure(time_s, time_s + duration_s))
        elif seizures:
            seizures[-1] = Seizure(seizures[-1].onset_s, time_s)
        else:
            raise UserError(
                f'{path} has the annotation "{text}" with no start before it. '
                "List the seizures in seizures.csv."
            )
    return seizures
