"""A hospital's own export."""

from dataclasses import dataclass
from pathlib import Path

from seizure_lightning.errors import UserError
from seizure_lightning.sources.base import Source
from seizure_lightning.sources.clock import start_times
from seizure_lightning.sources.formats.edf import AnnotationsOnlyError
from seizure_lightning.sources.formats.opening import find_recordings
from seizure_lightning.sources.seizure_list import annotated_seizures, listed_seizures
from seizure_lightning.timeline import Patient


@dataclass(kw_only=True)
class Folder(Source):
    """`<root>/<patient>/` holds recordings, and seizures.csv or seizure annotations."""

    def describe(self, patient_id: str) -> Patient:
        folder = self.folder / patient_id
        seizure_list = named(folder, "seizures.csv")
        files = []
        for path in find_recordings(folder):
            try:
                files += self.open_all([path])
            except AnnotationsOnlyError:
                if not seizure_list.exists():
                    raise
        if not files:
            raise UserError(f"{folder} holds no recording that MNE reads. Check source.root.")
        starts_s = start_times(files, [file.start for file in files])
        if seizure_list.exists():
            seizures, notes = listed_seizures(seizure_list, files, starts_s, self.skips)
        else:
            seizures = annotated_seizures(files, starts_s)
            notes = [f"{folder} has no seizures.csv; annotations mark {len(seizures)} seizures."]
        return self.assemble(patient_id, files, starts_s, seizures, notes)


def named(folder: Path, name: str) -> Path:
    """`folder / name`, in whichever letter case it has there."""
    return next(
        (each for each in sorted(folder.iterdir()) if each.name.lower() == name), folder / name
    )
