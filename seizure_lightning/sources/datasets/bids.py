"""BIDS datasets: the CHB-MIT release, and SzCORE-style sets such as Siena and SeizeIT2."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from seizure_lightning.errors import UserError, listing
from seizure_lightning.files.tables import Table
from seizure_lightning.sources.clock.placing import Clock
from seizure_lightning.sources.datasets import bids_tables as tables
from seizure_lightning.sources.datasets.bids_sidecars import RECORDING, Sidecars
from seizure_lightning.sources.datasets.chbmit import SAME_PERSON
from seizure_lightning.sources.datasets.clinical import Clinical
from seizure_lightning.sources.formats.finding import natural_order
from seizure_lightning.sources.formats.opening import entries, find_recordings
from seizure_lightning.sources.formats.signal_file import SignalFile
from seizure_lightning.sources.inventory import left_out, used
from seizure_lightning.sources.marks.meaning import MARKING
from seizure_lightning.sources.marks.reader import Findings
from seizure_lightning.timeline import Item, Patient

_SIDECARS = ("events", "channels")
_DESCRIPTIONS = re.compile(r"_(electrodes|sessions)\.tsv$|\.json$")
_OTHER_DATA = {"anat", "func", "dwi", "fmap", "pet", "ct", "ecg", "emg", "mov", "motion", "beh"}


@dataclass(kw_only=True)
class Bids(Clinical):
    """A BIDS dataset. Patients are named without "sub-"."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.patients:
            self.patients = [str(each).removeprefix("sub-") for each in self.patients]

    def available(self) -> list[str]:
        return [name[4:] for name in super().available() if name.startswith("sub-")]

    def how_to_get(self, missing: list[str]) -> str:
        return "Set source.root to the BIDS folder that holds sub-*/."

    def patient_folder(self, patient_id: str) -> Path:
        return self.folder / f"sub-{patient_id}"

    def describe(self, patient_id: str) -> Patient:
        folder = self.patient_folder(patient_id)
        paths = [path for path in find_recordings(folder) if RECORDING.search(path.name)]
        files = self.open_all(sorted(paths, key=lambda path: natural_order(Path(path.name))))
        if not files:
            raise UserError(f"{folder} has no *_eeg or *_ieeg recording. Fetch the signal files.")
        of_events, of_channels = (Sidecars(self.folder, x, self.skips) for x in _SIDECARS)
        events = [tables.read_events(of_events.of(file.path)) for file in files]
        notes = self._check_no_seizures_are_lost(folder, paths, files, of_events)
        items = _descriptions(folder)
        for file in files:
            if path := of_channels.of(file.path):
                notes += tables.apply_channel_table(path, file)
                items.append(used(path, "it gives the types and states of channels"))
        scans = sorted(folder.rglob("[!.]*_scans.tsv"))
        clock = self._clock(files, events, scans)
        found = self._seizures(files, events, clock, of_events)
        items += [used(path, "it dates the runs") for path in scans]
        items += [used(table.path, "it gives events") for table in events if table]
        items[:0] = [left_out(x, "a nearer table is used") for x in sorted(of_channels.overridden)]
        notes = [*clock.notes, *notes, *found.notes]
        patient = self._assembled(patient_id, files, clock, found.seizures, notes)
        account = (*items, *patient.account, *found.items)
        return replace(patient, person=SAME_PERSON.get(patient_id, ""), account=account)

    def _clock(
        self, files: Sequence[SignalFile], events: Sequence[Table | None], scans: Sequence[Path]
    ) -> Clock:
        listed = tables.scan_dates(scans)
        runs = [tables.run_name(file.path.name) for file in files]
        dates = [
            listed.get(run) or tables.event_date(table) or self._header_date(file)
            for run, file, table in zip(runs, files, events, strict=True)
        ]
        clock = self._place(files, dates, "scans.tsv")
        notes = list(clock.notes)
        undated = [
            file.path.name for run, file in zip(runs, files, strict=True) if not listed.get(run)
        ]
        if 0 < len(undated) < len(files):
            notes.append(f"scans.tsv has no date for {listing(undated)}, so its own is used.")
        parts = {tables.run_name(part.name) for file in files for part in file.parts()}
        if absent := [x for x in listed if x.endswith("eeg") and x not in {*runs, *parts}]:
            notes.append(f"scans.tsv lists {listing(absent)}, which is missing or unreadable.")
        return clock._replace(notes=notes)

    def _seizures(
        self,
        files: Sequence[SignalFile],
        events: Sequence[Table | None],
        clock: Clock,
        sidecars: Sidecars,
    ) -> Findings:
        """A run's annotations serve only where it has no events of its own."""
        reader, overruled, notes = self._mark_reader(), self._mark_reader(), []
        runs = Counter(table.path for table in events if table)
        for file, table, start_s in zip(files, events, clock.starts_s, strict=True):
            has_own = table and table.path == sidecars.own(file.path)
            (overruled if has_own else reader).add_annotations(file, start_s)
            marks, remarks = tables.event_marks(table, reader) if table else ([], [])
            notes += remarks
            for mark, place in marks:
                reader.add(mark, file, start_s, place)
            marking = any(reader.role(mark.text) in MARKING for mark, _ in marks)
            if table and marking and runs[table.path] > 1:
                notes.append(
                    f"{table.path.name} applies to {runs[table.path]} runs, so its seizures count "
                    "in each of them."
                )
        found = reader.seizures("Correct the events")
        rest = overruled.beside(found.seizures, "events.tsv")
        items = found.items + [item for item in rest.items if item.name not in reader.texts]
        return Findings(found.seizures, notes + found.notes + rest.notes, items)

    def _check_no_seizures_are_lost(
        self,
        folder: Path,
        recordings: Sequence[Path],
        opened: Sequence[SignalFile],
        events: Sidecars,
    ) -> list[str]:
        """Refuse seizures whose recording is missing, and note those of a skipped, undated one."""
        expected, notes = {events.of(path) for path in recordings}, []
        read = {events.of(file.path) for file in opened}
        for path in sorted(set(folder.rglob("[!.]*_events.tsv")) - read):
            if path.parent.name not in ("eeg", "ieeg") or self.skips(path):
                continue
            table, reader = tables.read_events(path), self._mark_reader()
            marks = tables.event_marks(table, reader)[0] if table else []
            if any(reader.role(mark.text) in MARKING for mark, _ in marks):
                if path not in expected:
                    raise UserError(
                        f"{path} lists a seizure, but its recording is missing or unreadable. "
                        "Fetch or convert the recording, or name this file in source.skip."
                    )
                notes.append(f"The seizures in {path.name} are lost: its skipped run has no date.")
        return notes


def _descriptions(folder: Path) -> list[Item]:
    return [
        left_out(path, "it holds no EEG and no events")
        for path in entries(folder)
        if path.parent.name in _OTHER_DATA or _DESCRIPTIONS.search(path.name)
    ]
