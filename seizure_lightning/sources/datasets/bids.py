"""BIDS datasets: the CHB-MIT release, and SzCORE-style sets such as Siena and SeizeIT2."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import accumulate, pairwise
from pathlib import Path

from seizure_lightning.errors import UserError
from seizure_lightning.files.tables import Table, read_table
from seizure_lightning.sources.base import Source
from seizure_lightning.sources.channels import on_scalp, standard_names
from seizure_lightning.sources.clock import HEADER_RESOLUTION_S, seizure_in_file, start_times
from seizure_lightning.sources.datasets.chbmit import SAME_PERSON
from seizure_lightning.sources.formats.opening import find_recordings
from seizure_lightning.sources.formats.signal_file import SignalFile
from seizure_lightning.timeline import Patient, Seizure

_RECORDING = re.compile(r"_i?eeg\.\w+$", re.IGNORECASE)
_SEIZURE = re.compile(r"seizure|sz($|[_-])", re.IGNORECASE)
_TYPE_COLUMNS = ("trial_type", "event_type")
_MISSING = ("", "n/a")


@dataclass(kw_only=True)
class Bids(Source):
    """A BIDS dataset. Patients are named without "sub-".

    Args:
        assume_gap_min: Where the dates of runs are missing or overlap, lay the runs out in the
            order of their names, this far apart. Without it such a patient is excluded.
    """

    assume_gap_min: float | None = None

    def __post_init__(self) -> None:
        if self.patients:
            self.patients = [str(each).removeprefix("sub-") for each in self.patients]
        if self.assume_gap_min is not None and not self.assume_gap_min >= 0:
            raise UserError(f"source.assume_gap_min is {self.assume_gap_min}. Give 0 or more.")

    def available(self) -> list[str]:
        return [name[4:] for name in super().available() if name.startswith("sub-")]

    def how_to_get(self, missing: list[str]) -> str:
        return "Set source.root to the BIDS folder that holds sub-*/."

    def describe(self, patient_id: str) -> Patient:
        folder = self.folder / f"sub-{patient_id}"
        paths = [path for path in find_recordings(folder) if _RECORDING.search(path.name)]
        files = self.open_all(sorted(paths, key=_natural_order))
        if not files:
            raise UserError(f"{folder} has no *_eeg or *_ieeg recording. Fetch the signal files.")
        self._check_no_seizures_are_lost(folder, paths)
        events = [_read_events(_sidecar(file.path, "events")) for file in files]
        scans = _scan_dates(folder)
        dates = [
            scans.get(file.path.name) or _event_date(table) or file.start
            for file, table in zip(files, events, strict=True)
        ]
        starts_s, notes = self._place(folder, files, dates)
        seizures = [
            seizure
            for file, start_s, table in zip(files, starts_s, events, strict=True)
            for seizure in _seizures(table, file, start_s)
        ]
        for file in files:
            _drop_other_channel_types(file)
        patient = self.assemble(patient_id, files, starts_s, seizures, notes)
        return replace(patient, person=SAME_PERSON.get(patient_id, ""))

    def _place(
        self, folder: Path, files: Sequence[SignalFile], dates: Sequence[datetime | None]
    ) -> tuple[list[float], list[str]]:
        lengths_s = [sum(file.stretches()[-1]) for file in files]
        problem = f"The runs in {folder} have no dates"
        if all(dates) or len(files) == 1:
            starts_s = start_times(files, dates)
            runs = sorted(zip(starts_s, lengths_s, (file.path for file in files), strict=True))
            clashes = [
                f"{first} and {second.name} overlap"
                for (start_s, length_s, first), (next_s, _, second) in pairwise(
                    run for run in runs if not self.skips(run[2])
                )
                if start_s + length_s - next_s > HEADER_RESOLUTION_S
            ]
            if not clashes:
                return starts_s, []
            problem = clashes[0]
        if self.assume_gap_min is None:
            raise UserError(
                f"{problem}, so the spacing of the runs is unknown. Correct the dates, or set "
                "source.assume_gap_min to lay the runs out in order with that gap between them."
            )
        steps_s = [length_s + 60 * self.assume_gap_min for length_s in lengths_s[:-1]]
        note = (
            f"The spacing of the runs is unknown, and is taken as {self.assume_gap_min:g} min. "
            "Labels that reach across runs rest on that."
        )
        return list(accumulate(steps_s, initial=0.0)), [note]

    def _check_no_seizures_are_lost(self, folder: Path, recordings: Sequence[Path]) -> None:
        expected = {_sidecar(path, "events") for path in recordings}
        for path in sorted(set(folder.rglob("[!.]*_events.tsv")) - expected):
            if path.parent.name in ("eeg", "ieeg") and not self.skips(path):
                table = _read_events(path)
                if table and _seizure_rows(table).rows:
                    raise UserError(
                        f"{path} lists a seizure, but its recording is missing. "
                        "Fetch the recording, or name this file in source.skip."
                    )


def _natural_order(path: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), path.name)


def _sidecar(recording: Path, kind: str) -> Path:
    return recording.with_name(_RECORDING.sub(f"_{kind}.tsv", recording.name))


def _read_events(path: Path) -> Table | None:
    layouts = [("onset", "duration", column) for column in _TYPE_COLUMNS]
    return read_table(path, *layouts, optional=["date_time"]) if path.exists() else None


def _seizure_rows(table: Table) -> Table:
    types = [table.text(column) for column in _TYPE_COLUMNS if column in table.columns]
    return table.where(any(map(_SEIZURE.match, row)) for row in zip(*types, strict=True))


def _seizures(events: Table | None, file: SignalFile, start_s: float) -> list[Seizure]:
    if events is None:
        return []
    table = _seizure_rows(events)
    timed = [cell.lower() not in _MISSING for cell in table.text("duration")]
    durations = iter(table.where(timed).numbers("onset", "duration")[1])
    seizures = []
    for row, onset_s in enumerate(table.numbers("onset")[0]):
        offset_s = onset_s + (next(durations) if timed[row] else 0.0)
        seizures.append(seizure_in_file(table.place(row), file, start_s, onset_s, offset_s))
    return seizures


def _dated_rows(table: Table, column: str) -> tuple[Table, list[datetime]]:
    if column not in table.columns:
        return table.where([]), []
    dated = table.where(cell.lower() not in _MISSING for cell in table.text(column))
    dates = [date.astimezone(UTC) if date.tzinfo else date for date in dated.dates(column)[0]]
    return dated, [date.replace(tzinfo=None) for date in dates]


def _scan_dates(folder: Path) -> dict[str, datetime]:
    dates: dict[str, datetime] = {}
    for path in sorted(folder.rglob("[!.]*_scans.tsv")):
        table, found = _dated_rows(
            read_table(path, ["filename"], optional=["acq_time"]), "acq_time"
        )
        names = (re.split(r"[/\\]", name)[-1] for name in table.text("filename"))
        dates.update(zip(names, found, strict=True))
    return dates


def _event_date(events: Table | None) -> datetime | None:
    """SzCORE repeats the recording's start in every row."""
    return next(iter(_dated_rows(events, "date_time")[1]), None) if events else None


def _drop_other_channel_types(file: SignalFile) -> None:
    path = _sidecar(file.path, "channels")
    if path.exists():
        table = read_table(path, ["name", "type"])
        kinds = table.text("type")
        others = table.where(kind.upper() not in ("EEG", "SEEG", "ECOG", "DBS") for kind in kinds)
        # The CHB-MIT release types chb12's unipolar electrodes as MISC.
        named = zip(standard_names(others.text("name")), others.text("type"), strict=True)
        dropped = [name for name, kind in named if not (kind.upper() == "MISC" and on_scalp(name))]
        file.channels = tuple("" if name in dropped else name for name in file.channels)
