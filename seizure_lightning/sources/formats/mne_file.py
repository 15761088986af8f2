"""Every other format that MNE reads: BrainVision, FIF, EEGLAB, Nihon Kohden and more."""

from collections.abc import Sequence
from pathlib import Path

import mne
import numpy as np

from seizure_lightning.errors import UserError
from seizure_lightning.sources.channels import standard_names
from seizure_lightning.sources.formats.signal_file import Annotation, SignalFile

_EEG_TYPES = {"eeg", "seeg", "ecog", "dbs"}


class MneFile(SignalFile):
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._raw = raw = mne.io.read_raw(path, preload=False, verbose="error")
        except Exception as error:  # MNE's readers raise every kind
            raise self._unreadable(error) from error
        kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
        self.channels = standard_names([name if kind in _EEG_TYPES else "" for name, kind in kinds])
        self.rates_hz = (float(raw.info["sfreq"]),) * len(self.channels)
        self.duration_s = float(raw.n_times / raw.info["sfreq"])
        self.start = None
        if date := raw.info["meas_date"]:
            lead = np.timedelta64(round(raw.first_time * 1e6), "us").item()
            self.start = date.replace(tzinfo=None) + lead

    def read(self, rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        try:
            volts = self._raw.get_data(list(rows), start, stop, verbose="error")
        except Exception as error:
            raise self._unreadable(error) from error
        return (volts * 1e6).astype(np.float32)

    def annotations(self) -> list[Annotation]:
        return [
            Annotation(
                float(each["onset"] - self._raw.first_time),
                float(each["duration"]),
                str(each["description"]),
            )
            for each in self._raw.annotations
        ]

    def parts(self) -> list[Path]:
        return list(dict.fromkeys([self.path, *map(Path, filter(None, self._raw.filenames))]))

    def _unreadable(self, error: Exception) -> UserError:
        return UserError(
            f"MNE cannot read {self.path}: {error}. "
            "Export it again, or leave it out with source.skip."
        )
