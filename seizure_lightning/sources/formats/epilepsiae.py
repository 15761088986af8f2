"""EPILEPSIAE's .data and .head, which MNE calls Nicolet."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import mne

from seizure_lightning.files.text import read_sections
from seizure_lightning.sources.formats.companions import with_suffixes
from seizure_lightning.sources.formats.mne_file import MneFile


class EpilepsiaeFile(MneFile):
    _SUFFIX, _COMPANIONS = ".data", (".head",)

    def _open(self) -> mne.io.BaseRaw:
        return mne.io.read_raw_nicolet(self._for_mne.path, ch_type="eeg", verbose="warning")

    def _amend(self) -> None:
        lines = read_sections(next(self.sidecars()))[""]
        header = dict(line.split("=", 1) for line in lines)
        if float(header.get("sample_bytes", 2)) != 2:
            raise ValueError(f"its samples have {header['sample_bytes']} bytes, not 2")
        self.start = datetime.fromisoformat(header["start_ts"])  # MNE drops the milliseconds
        held_s = self.path.stat().st_size // (2 * len(self.rates_hz)) / self._rate_hz
        if held_s != self.duration_s:
            self.notes += (
                f"{self.path.name} holds {held_s:g} s, and its header says {self.duration_s:g} s. "
                "The shorter time is used.",
            )
            self.duration_s = min(held_s, self.duration_s)

    def sidecars(self) -> Iterator[Path]:
        yield from with_suffixes(self.path, [".head"]).values()
