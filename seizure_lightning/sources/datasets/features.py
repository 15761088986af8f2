"""Features that the user computed elsewhere."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from seizure_lightning.errors import UserError
from seizure_lightning.files.tables import read_table
from seizure_lightning.sources.base import Source
from seizure_lightning.sources.formats.finding import table_named
from seizure_lightning.sources.formats.signal_file import MAX_CHANNELS
from seizure_lightning.sources.inventory import used
from seizure_lightning.sources.marks.list_rows import Whose
from seizure_lightning.sources.marks.lists import read_clock_list
from seizure_lightning.timeline import Patient, Recording

MAX_FEATURES = 100_000


@dataclass(kw_only=True)
class Features(Source):
    """`<root>/<patient>/` holds .npy arrays, recordings.csv and seizures.csv.

    Args:
        ordered: False if the time between recordings is nominal. Then no recording is split
            between folds, and divisions that need order are refused.
        max_seizure_min: A longer seizure is refused as a typing error. Raise it for status
            epilepticus.
    """

    ordered: bool = True
    max_seizure_min: float = 60.0

    holds_features = True

    def patient_folder(self, patient_id: str) -> Path:
        return self.folder / patient_id

    def describe(self, patient_id: str) -> Patient:
        folder = self.patient_folder(patient_id)
        index, seizure_list = (
            table_named(folder, stem) or folder / f"{stem}.csv"
            for stem in ("recordings", "seizures")
        )
        table = read_table(index, ["file", "start_s", "frame_s"])
        table = table.where(not self.skips(Path(name)) for name in table.text("file"))
        rows = zip(table.text("file"), *table.numbers("start_s", "frame_s"), strict=True)
        recordings, layouts = [], set()
        for row, (name, start_s, frame_s) in enumerate(rows):
            if not frame_s > 0:
                raise UserError(f"{table.place(row)}: frame_s must be above 0, but is {frame_s:g}.")
            recordings.append(features_recording(folder / name, start_s, frame_s))
            layouts.add((frame_s, load_features(folder / name).shape[1:]))
            if len(layouts) > 1:
                raise UserError(
                    f"{table.place(row)}: {name} differs from the files before it in frame_s, "
                    "channels or features. Make them alike, or leave it out with source.skip."
                )
        whose = Whose(patient_id, self.available())
        seizures, notes = read_clock_list(seizure_list, whose, 60 * self.max_seizure_min)
        account = (used(index, "it places the arrays"), used(seizure_list, "it lists the seizures"))
        return Patient(
            patient_id,
            tuple(recordings),
            seizures,
            ordered=self.ordered,
            notes=(*table.notes, *notes),
            account=account,
        )


def features_recording(path: Path, start_s: float, frame_s: float) -> Recording:
    """The array at `path` as a recording, with channels CH1, CH2 and so on."""
    frames, channels, _ = load_features(path).shape
    names = tuple(f"CH{number}" for number in range(1, channels + 1))
    return Recording(path, start_s, frames * frame_s, 1 / frame_s, names)


def load_features(path: Path) -> np.ndarray:
    """A memory map of frames by channels by features. Nothing is unpickled."""
    way_out = "Save it with numpy.save as numbers of shape (frames, channels, features)."
    try:
        array = np.lib.format.open_memmap(path, mode="r")
    except Exception as error:  # NumPy raises several kinds for a damaged header
        raise UserError(f"{path} is not a readable .npy array: {error}. {way_out}") from error
    if array.ndim != 3 or array.dtype.kind not in "fiu" or not array.size:
        raise UserError(f"{path} holds {array.dtype} of shape {array.shape}. {way_out}")
    if array.shape[1] > MAX_CHANNELS or array.shape[2] > MAX_FEATURES:
        raise UserError(
            f"{path} has shape {array.shape}, beyond the limits of {MAX_CHANNELS} channels and "
            f"{MAX_FEATURES} features. {way_out}"
        )
    return array
