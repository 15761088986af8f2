"""What every source does: list patients, and describe each from headers alone."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import ClassVar, Literal

from seizure_lightning.errors import UserError, listing
from seizure_lightning.sources.channels import choose_channels
from seizure_lightning.sources.clock import in_order
from seizure_lightning.sources.formats.opening import open_file
from seizure_lightning.sources.formats.signal_file import SignalFile
from seizure_lightning.timeline import Patient, Seizure


@dataclass(kw_only=True)
class Source(ABC):
    """A dataset. A subclass implements `describe`, and `available` if patients are no folders.

    Args:
        root: The dataset's folder.
        patients: The patients to use; all of them by default.
        channels: "common" (those that all of a patient's files have), "bipolar18", or a list.
        skip: Names of files to leave out; wildcards work. Their seizures still count.
    """

    root: str | None = None
    patients: list[str | int] | None = None
    channels: Literal["common", "bipolar18"] | list[str] = "common"
    skip: list[str] = field(default_factory=list)

    simulated: ClassVar[bool] = False
    holds_features: ClassVar[bool] = False

    @abstractmethod
    def describe(self, patient_id: str) -> Patient:
        """The patient's recordings and seizures on one clock, in any order."""

    def available(self) -> list[str]:
        """The ids of the patients that the dataset holds."""
        if not self.folder.is_dir():
            return []
        return sorted(
            path.name
            for path in self.folder.iterdir()
            if path.is_dir() and not path.name.startswith((".", "__"))
        )

    def how_to_get(self, missing: list[str]) -> str:
        """The way out when the root, or the patients `missing`, are not there."""
        return "Set source.root to the folder that holds one subfolder for each patient."

    def open(self, path: Path) -> SignalFile:
        return open_file(path)

    def with_cache(self, cache: Path) -> "Source":
        """This source, told where it may keep files of its own."""
        return self

    @property
    def folder(self) -> Path:
        if self.root is None:
            raise UserError(f"source.root is not set. {self.how_to_get([])}")
        return Path(self.root).expanduser()

    def is_simulated(self) -> bool:
        """True also for the files that `simulate` writes, whichever source reads them."""
        return self.simulated or (self.root is not None and (self.folder / MARKER).exists())

    def patient_ids(self) -> list[str]:
        available = self.available()
        wanted = (
            available if self.patients is None else list(dict.fromkeys(map(str, self.patients)))
        )
        missing = [each for each in wanted if each not in available]
        if self.patients == [] or self.channels == []:
            raise UserError("source.patients and source.channels must not be empty lists.")
        if not available:
            raise UserError(f"There are no patients in {self.folder}. {self.how_to_get(missing)}")
        if missing:
            raise UserError(
                f"source.patients names {listing(missing)}, but the dataset has only "
                f"{listing(available, 30)}. {self.how_to_get(missing)}"
            )
        return wanted

    def patient(self, patient_id: str) -> Patient:
        """The checked timeline, which starts at the first recording, with channels chosen."""
        try:
            patient = self.describe(patient_id)
        except OSError as error:
            raise UserError(
                f"{error.filename} cannot be read: {error.strerror}. Check its permissions."
            ) from error
        kept = [each for each in patient.recordings if not self.skips(each.path)]
        if not kept:
            raise UserError(
                f"{patient_id} has no recordings in {self.folder}. "
                "Check source.root and source.skip."
            )
        recordings = in_order(kept)
        zero_s = recordings[0].start_s
        seizures = {Seizure(onset - zero_s, end - zero_s) for onset, end in patient.seizures}
        return replace(
            patient,
            recordings=tuple(recording.shifted(-zero_s) for recording in recordings),
            seizures=tuple(sorted(seizures)),
            channels=choose_channels(self.channels, recordings),
        )

    def skips(self, path: Path) -> bool:
        return any(path.name == each or fnmatchcase(path.name, each) for each in self.skip)

    def open_all(self, paths: Iterable[Path]) -> list[SignalFile]:
        """Open the files. A skipped one stays, if it has a date, to give its seizures a time."""
        files = []
        for path in paths:
            try:
                file = self.open(path)
            except UserError:
                if self.skips(path):
                    continue
                raise
            if file.start or not self.skips(path):
                files.append(file)
        return files

    def assemble(
        self,
        patient_id: str,
        files: list[SignalFile],
        starts_s: list[float],
        seizures: list[Seizure],
        notes: Iterable[str] = (),
    ) -> Patient:
        """The patient whose `files` start at `starts_s`."""
        placed = [
            pair for pair in zip(files, starts_s, strict=True) if not self.skips(pair[0].path)
        ]
        recordings = tuple(each for file, start_s in placed for each in file.recordings(start_s))
        all_notes = (*notes, *(note for file, _ in placed for note in file.notes))
        return Patient(patient_id, recordings, tuple(seizures), notes=all_notes)


MARKER = "SIMULATED.txt"
"""The file that marks a folder of simulated EEG."""
