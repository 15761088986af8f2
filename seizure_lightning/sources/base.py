"""What every source does: list patients, and describe each from headers alone."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import ClassVar, Literal

from seizure_lightning.errors import UserError, listing
from seizure_lightning.sources.account import UnusablePatientError
from seizure_lightning.sources.channels.account import channel_account
from seizure_lightning.sources.channels.choice import brought_back, choose_channels
from seizure_lightning.sources.clock import in_order
from seizure_lightning.sources.clock.time_of_day import later
from seizure_lightning.sources.formats.opening import open_file
from seizure_lightning.sources.formats.signal_file import SignalFile
from seizure_lightning.sources.inventory import file_account, left_out, used
from seizure_lightning.timeline import Item, Patient, Seizure


@dataclass(kw_only=True)
class Source(ABC):
    """A dataset. A subclass implements `describe`, and `available` if patients are no folders.

    Args:
        root: The dataset's folder.
        patients: The patients to use; all of them by default.
        channels: "common" (those that all of a patient's files have), "bipolar18", or a list,
            which may also name what would be left out.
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

    def patient_folder(self, patient_id: str) -> Path | None:
        """The folder whose every file is to be accounted for, by `describe` or as left out."""
        return None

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
            try:
                return self._accounted(self._timeline(self.describe(patient_id)))
            except OSError as error:
                raise UserError(
                    f"{error.filename} cannot be read: {error.strerror}. Check its permissions."
                ) from error
        except UserError as error:
            raise self._unusable(patient_id, error) from error

    def _unusable(self, patient_id: str, cause: UserError) -> UnusablePatientError:
        items: list[Item] = []
        notes: list[str] = []
        with suppress(OSError, UserError):
            if folder := self.patient_folder(patient_id):
                items, notes = file_account(folder, None, self.skips)
        error = UnusablePatientError(" ".join([str(cause), *notes]))
        error.patient = Patient(patient_id, (), (), account=tuple(items))
        return error

    def _accounted(self, patient: Patient) -> Patient:
        files = [item for item in patient.account if item.kind == "files"]
        notes: list[str] = []
        if folder := self.patient_folder(patient.id):
            files += [used(each.path, "it is a recording") for each in patient.recordings]
            files, notes = file_account(folder, files, self.skips)
        channels, more = channel_account(
            patient.recordings, patient.channels, self.channels == "common"
        )
        texts = [item for item in patient.account if item.kind != "files"]
        all_notes = tuple(dict.fromkeys((*patient.notes, *notes, *more)))
        return replace(patient, notes=all_notes, account=(*files, *channels, *texts))

    def _timeline(self, patient: Patient) -> Patient:
        kept = [each for each in patient.recordings if not self.skips(each.path)]
        if not kept:
            raise UserError(
                f"{patient.id} has no recordings in {self.folder}. "
                "Check source.root and source.skip."
            )
        recordings = in_order(kept)
        zero_s = recordings[0].start_s
        seizures = {Seizure(onset - zero_s, end - zero_s) for onset, end in patient.seizures}
        return replace(
            patient,
            recordings=tuple(recording.shifted(-zero_s) for recording in recordings),
            seizures=tuple(sorted(seizures)),
            start=later(patient.start, zero_s),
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
        clips: Collection[Path] = (),
    ) -> Patient:
        """The patient whose `files` start at `starts_s`. `clips` only repeat the others."""
        unused = dict.fromkeys(clips, "it repeats another recording")
        unused |= {file.path: "source.skip names it" for file in files if self.skips(file.path)}
        placed = [pair for pair in zip(files, starts_s, strict=True) if pair[0].path not in unused]
        all_notes, items = list(notes), []
        for file, _ in placed:
            all_notes += [*file.notes, *self._bring_back(file)]
        for file in files:
            items += [
                left_out(path, unused[file.path])
                if file.path in unused
                else used(path, f"it is part of {file.path.name}")
                for path in (*file.parts(), *file.sidecars())
            ]
        recordings = tuple(each for file, start_s in placed for each in file.recordings(start_s))
        return Patient(
            patient_id, recordings, tuple(seizures), notes=tuple(all_notes), account=tuple(items)
        )

    def _bring_back(self, file: SignalFile) -> list[str]:
        """Use the rows that `channels` names, whatever we took them for. Returns notes."""
        if isinstance(self.channels, str):
            return []
        if (rows := brought_back(file.rows, self.channels)) != file.rows:
            file.use(rows)
        unknown = [file.rows[row].label for row in file.unknown_units if file.channels[row]]
        return [
            f"The values of {listing(unknown, 99)} are taken as microvolts, as they have no known "
            "voltage for a unit. source.assume_unit states another."
        ] * bool(unknown)


MARKER = "SIMULATED.txt"
"""The file that marks a folder of simulated EEG."""
