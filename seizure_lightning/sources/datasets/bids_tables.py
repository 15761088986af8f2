"""The tables beside a BIDS recording: its events, its channels and the dates of scans."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from seizure_lightning.errors import listing
from seizure_lightning.files.tables import Table, read_table
from seizure_lightning.sources.channels import on_scalp
from seizure_lightning.sources.channels.rows import name_rows
from seizure_lightning.sources.channels.strays import as_electrode
from seizure_lightning.sources.formats.signal_file import Annotation, SignalFile
from seizure_lightning.sources.marks.meaning import Role
from seizure_lightning.sources.marks.reader import MarkReader
from seizure_lightning.timeline import Row

_MISSING = ("", "n/a", "na", "nan")
_TYPE_COLUMNS = ("trial_type", "event_type")
_NO_TEXT = {"onset", "duration", "sample", "date_time", "recording_duration", "confidence"}
_NO_TEXT |= {"channels", "channel", "response_time", "stim_file"}
_IMPLANTED_TYPES = ("SEEG", "ECOG", "DBS")
_EEG_TYPES = ("EEG", *_IMPLANTED_TYPES)
_OTHER_TYPES = ("ECG", "EMG", "EOG", "HEOG", "VEOG", "TRIG", "RESP", "PPG", "GSR", "TEMP", "AUDIO")


def read_events(path: Path | None) -> Table | None:
    known = ["duration", "date_time", "recording_duration", *_TYPE_COLUMNS]
    return read_table(path, ["onset"], optional=known) if path and path.exists() else None


def event_marks(table: Table, reader: MarkReader) -> tuple[list[tuple[Annotation, str]], list[str]]:
    """The events that speak of a seizure, each with its place, and notes.

    An event's text is its type. Other columns serve where that says nothing of a seizure.
    """
    typed = [name for name in _TYPE_COLUMNS if name in table.columns]
    others = [name for name in table.columns if name not in (*typed, *_NO_TEXT)]
    columns = [table.text(name) for name in (*typed, *others)]
    texts, untold = [], []
    for row in range(len(table.rows)):
        cells = [column[row] for column in columns if column[row].lower() not in _MISSING]
        texts.append(reader.most_telling(cells))
        if reader.role(texts[-1]) is Role.OTHER and not (typed and cells):
            untold.append(table.lines[row])
    note = f"{table.path.name} has no trial_type on line {listing(untold)}: no seizure is taken."
    notes = [note] if untold else []
    keep = [reader.role(text) is not Role.OTHER for text in texts]
    table, texts = table.where(keep), [x for x, kept in zip(texts, keep, strict=True) if kept]
    durations_s = [0.0] * len(texts)
    if "duration" in table.columns:
        timed = [cell.lower() not in _MISSING for cell in table.text("duration")]
        given = iter(table.where(timed).numbers("onset", "duration")[1])
        durations_s = [next(given) if each else 0.0 for each in timed]
    events = map(Annotation, table.numbers("onset")[0], durations_s, texts)
    return [(each, table.place(row)) for row, each in enumerate(events)], notes


def _dated_rows(table: Table, column: str) -> tuple[Table, list[datetime]]:
    if column not in table.columns:
        return table.where([]), []
    dated = table.where(cell.lower() not in _MISSING for cell in table.text(column))
    return dated, dated.dates(column)[0]


def event_date(events: Table | None) -> datetime | None:
    """SzCORE repeats the recording's start in every row."""
    return next(iter(_dated_rows(events, "date_time")[1]), None) if events else None


def run_name(name: str) -> str:
    """What all the parts of one recording have in common."""
    base = re.split(r"[/\\]", name.rstrip("/\\"))[-1].casefold()
    return re.sub(r"(_i?eeg)\..*", r"\1", base)


def scan_dates(paths: Sequence[Path]) -> dict[str, datetime | None]:
    """By `run_name`, for every file that the tables list."""
    dates: dict[str, datetime | None] = {}
    for path in paths:
        table = read_table(path, ["filename"], optional=["acq_time"])
        dated, found = _dated_rows(table, "acq_time")
        dates = dict.fromkeys(map(run_name, table.text("filename"))) | dates
        dates.update(zip(map(run_name, dated.text("filename")), found, strict=True))
    return dates


def _keyword(cell: str) -> str:
    """ "Bad (noisy)" is "BAD"."""
    word = re.search(r"[\w/]+", unicodedata.normalize("NFKC", cell))
    return word[0].upper() if word else ""


def apply_channel_table(path: Path, file: SignalFile) -> list[str]:
    """Leave out the rows that the table marks as bad or as no EEG. Returns notes."""
    table = read_table(path, ["name"], optional=["type", "status"])
    listed = name_rows(tuple(table.text("name")))
    kinds, states = (
        [_keyword(cell) for cell in table.text(column)]
        if column in table.columns
        else [usual] * len(listed)
        for column, usual in (("type", "EEG"), ("status", "GOOD"))
    )
    rows = list(file.rows or [Row(name, name) for name in file.channels])
    by_label = {row.label.casefold(): i for i, row in reversed(list(enumerate(rows)))}
    by_label |= {row.label: i for i, row in reversed(list(enumerate(rows)))}
    by_name, unmatched = {row.name: i for i, row in enumerate(rows) if row.name}, []
    for entry, kind, state in zip(listed, kinds, states, strict=True):
        # The CHB-MIT release types chb12's unipolar electrodes as MISC.
        is_eeg = kind in _EEG_TYPES or (kind == "MISC" and on_scalp(entry.name))
        index = by_label.get(entry.label, by_label.get(entry.label.casefold()))
        index = by_name.get(entry.name) if index is None else index
        if index is not None and kind in _IMPLANTED_TYPES:
            rows[index] = as_electrode(rows[index])
        if is_eeg and state != "BAD":
            continue
        if index is None:
            unmatched += [entry.label] if state == "BAD" else []
        elif not as_electrode(rows[index]).left_out:
            reason = "its status is bad" if is_eeg else f"its type is {kind}"
            doubtful = is_eeg or kind not in _OTHER_TYPES
            rows[index] = rows[index]._replace(left_out=reason, doubtful=doubtful)
    file.use(rows)
    if not unmatched:
        return []
    return [
        f"{path.name} marks {listing(unmatched, 99)} as bad, but the recording has no such label."
    ]
