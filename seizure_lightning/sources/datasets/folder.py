"""A hospital's own export."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

from seizure_lightning.errors import UserError
from seizure_lightning.files.zones import wall_clock
from seizure_lightning.sources.clock import in_order
from seizure_lightning.sources.clock.clips import find_clips
from seizure_lightning.sources.clock.date_table import read_starts
from seizure_lightning.sources.clock.placing import Clock
from seizure_lightning.sources.clock.time_of_day import later
from seizure_lightning.sources.datasets.clinical import Clinical
from seizure_lightning.sources.formats.edf import AnnotationsOnlyError
from seizure_lightning.sources.formats.finding import named, natural_order, table_named
from seizure_lightning.sources.formats.opening import find_recordings, is_recording
from seizure_lightning.sources.formats.signal_file import SignalFile
from seizure_lightning.sources.inventory import left_out, used
from seizure_lightning.sources.marks.list_rows import Whose
from seizure_lightning.sources.marks.lists import read_list
from seizure_lightning.timeline import Patient

__all__ = ["Folder", "named"]


@dataclass(kw_only=True)
class Folder(Clinical):
    """`<root>/<patient>/` holds recordings, and a seizure list or seizure annotations."""

    def patient_folder(self, patient_id: str) -> Path:
        return self.folder / patient_id

    def describe(self, patient_id: str) -> Patient:
        folder = self.patient_folder(patient_id)
        seizure_list, date_table = (
            self._table(folder, "seizures"),
            self._table(folder, "recordings"),
        )
        items = [used(seizure_list, "it lists the seizures")] if seizure_list else []
        items += [used(date_table, "it dates the recordings")] if date_table else []
        files, unplaced = [], []
        for path in sorted(find_recordings(folder), key=natural_order):
            try:
                opened = self.open_all([path])
            except AnnotationsOnlyError:
                if not seizure_list:
                    raise
                items.append(left_out(path, f"it has no signal, and {seizure_list.name} is used"))
                continue
            files += opened
            unplaced += [] if opened else [path.name]
        if not files:
            raise UserError(f"{folder} holds no recording that MNE reads. Check source.root.")
        clock = self._clock(files, date_table)
        reader = self._mark_reader()
        for file, start_s in zip(files, clock.starts_s, strict=True):
            reader.add_annotations(file, start_s)
        if seizure_list:
            whose, longest_s = Whose(patient_id, self.available(), self._words), reader.longest_s
            seizures, notes = read_list(seizure_list, files, clock, self.skips, longest_s, whose)
            found = reader.beside(seizures, seizure_list.name)
        else:
            found = reader.seizures("List the seizures in seizures.csv")
            seizures = found.seizures
            notes = [f"{folder} has no seizures.csv; annotations mark {len(seizures)} seizures."]
            notes += [f"{x} is skipped and has no date, so its marks are lost." for x in unplaced]
        notes = [*clock.notes, *notes, *found.notes]
        patient = self._assembled(patient_id, files, clock, seizures, notes)
        return replace(patient, account=(*patient.account, *items, *found.items))

    def unlabelled(self, paths: Iterable[Path]) -> tuple[Patient, datetime | None]:
        """These recordings and folders of recordings on one clock, and the date of its start.

        They are read as a patient's are, with the recordings.csv or scans.tsv beside them.
        """
        given = list(paths)
        found = (each for x in given for each in (find_recordings(x) if _is_folder(x) else [x]))
        files = self.open_all(sorted(set(found), key=natural_order))
        if not files:
            raise UserError(f"{given[0]} holds no recording that MNE reads. Check the path.")
        folder = given[0] if _is_folder(given[0]) else given[0].parent
        scans = (x for near in (folder, folder.parent) for x in near.glob("sub-*_scans.tsv"))
        clock = self._clock(files, self._table(folder, "recordings") or next(scans, None), False)
        patient = self._assembled("", files, clock, [], clock.notes)
        recordings = in_order(patient.recordings)
        zero_s = recordings[0].start_s
        start = clock.origin and wall_clock(clock.origin + timedelta(seconds=zero_s), clock.zone)
        shifted = tuple(each.shifted(-zero_s) for each in recordings)
        return replace(patient, recordings=shifted, start=later(patient.start, zero_s)), start

    def _table(self, folder: Path, stem: str) -> Path | None:
        path = table_named(folder, stem)
        return None if path and stem == "recordings" and self.skips(path) else path

    def _clock(self, files: Sequence[SignalFile], table: Path | None, whole: bool = True) -> Clock:
        dates = [self._header_date(file) for file in files]
        if table is None:
            return self._place(files, dates, "recordings.csv")
        given = read_starts(table, files, self.skips, bool(self.timezone), whole)
        if given.seconds:
            starts_s = [given.seconds[index] for index in range(len(files))]
            clips = find_clips(files, starts_s, self.skips)
            return Clock(starts_s, notes=[*given.notes, *clips.values()], clips=tuple(clips))
        dates = [given.dates.get(index, date) for index, date in enumerate(dates)]
        clock = self._place(files, dates, table.name, trusted=len(given.dates) == len(files))
        return clock._replace(notes=[*given.notes, *clock.notes])


def _is_folder(path: Path) -> bool:
    """Some formats keep one recording in a folder."""
    return path.is_dir() and not is_recording(path)
