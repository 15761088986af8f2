"""The American Epilepsy Society Seizure Prediction Challenge (Kaggle 2014; Brinkmann 2016)."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from seizure_lightning.errors import UserError
from seizure_lightning.files.atomic import read_record, write_json
from seizure_lightning.files.identity import digest, fingerprint
from seizure_lightning.sources.base import Source
from seizure_lightning.sources.formats.signal_file import SignalFile
from seizure_lightning.sources.inventory import left_out
from seizure_lightning.timeline import Patient, Recording, Seizure

_CLIP = re.compile(r"[^.].*_(interictal|preictal)_segment_(\d+)\.mat", re.IGNORECASE)
BLOCK_SPACING_S = 14 * 86400.0
"""Nominal. It keeps blocks beyond the week that separates the dogs' interictal hours."""
CLIPS_PER_HOUR = 6
HORIZON_S = 300.0
"""A preictal hour ends this long before the onset."""


@dataclass(kw_only=True)
class Kaggle(Source):
    """`<root>/Dog_1/` holds the subject's .mat clips. The unlabelled test clips are ignored."""

    def __post_init__(self) -> None:
        self._index: Path | None = None

    def with_cache(self, cache: Path) -> "Kaggle":
        self._index = cache / "clips"
        return self

    def how_to_get(self, missing: list[str]) -> str:
        return (
            "Download the competition seizure-prediction with your Kaggle account, and set "
            "source.root to the folder that holds Dog_1/."
        )

    def open(self, path: Path) -> "Clip":
        return Clip(path, self._index)

    def patient_folder(self, patient_id: str) -> Path | None:
        return self.folder / patient_id

    def describe(self, patient_id: str) -> Patient:
        clips = sorted(
            (match[1].lower(), int(match[2]), path)
            for path in (self.folder / patient_id).rglob("*")
            if (match := _CLIP.fullmatch(path.name)) and not self.skips(path)
        )
        recordings: list[Recording] = []
        seizures, block_s, follows = [], -BLOCK_SPACING_S, None
        for kind, segment, path in clips:
            clip = self.open(path)
            # Clips of one hour keep their distance in `sequence` even where one is left out.
            hour = (kind, segment - clip.sequence)
            if hour != follows:
                block_s += BLOCK_SPACING_S
                if kind == "preictal":
                    onset_s = block_s + CLIPS_PER_HOUR * clip.duration_s + HORIZON_S
                    seizures.append(Seizure(onset_s, onset_s))
            follows = hour
            recordings += clip.recordings(block_s + (clip.sequence - 1) * clip.duration_s)
        tests = (self.folder / patient_id).rglob("*_test_segment_*.mat")
        account = tuple(left_out(path, "it has no label") for path in tests)
        return Patient(
            patient_id, tuple(recordings), tuple(seizures), ordered=False, account=account
        )


class Clip(SignalFile):
    """One .mat clip. Its header is inside the compressed signal, so `index` remembers it."""

    def __init__(self, path: Path, index: Path | None) -> None:
        self.path, self.start = path, None
        entry = index / f"{digest(1, fingerprint(path))}.json" if index else None
        header = read_record(entry) if entry else None
        if header is None:
            header = self._header()
            if entry:
                write_json(entry, header)
        self.sequence: int = header["sequence"]
        self.channels = tuple(header["channels"])
        self.rates_hz = (header["rate_hz"],) * len(self.channels)
        self.duration_s = header["duration_s"]

    def read(self, rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        return self._contents[1][list(rows), start:stop].astype(np.float32)

    def _header(self) -> dict[str, Any]:
        return self._contents[0]

    @cached_property
    def _contents(self) -> tuple[dict[str, Any], np.ndarray]:
        from scipy.io import loadmat  # slow to import

        try:
            variables = loadmat(self.path, simplify_cells=True)
            (struct,) = (value for name, value in variables.items() if not name.startswith("__"))
            data, rate_hz = np.atleast_2d(struct["data"]), float(struct["sampling_frequency"])
            stated_s, held_s = float(struct["data_length_sec"]), data.shape[1] / rate_hz
            channels = [str(name).strip().upper() for name in np.atleast_1d(struct["channels"])]
            unlabelled = "_test_segment_" in self.path.name.lower()
            sequence = 1 if unlabelled else int(struct["sequence"])
            if abs(stated_s - held_s) > 1 / rate_hz or len(channels) != len(data):
                raise ValueError(
                    f"it states {len(channels)} channels for {stated_s:g} s, "
                    f"and holds {len(data)} for {held_s:g} s"
                )
            if not 1 <= sequence <= CLIPS_PER_HOUR:
                raise ValueError(f"its sequence is {sequence}")
        except Exception as error:  # SciPy raises every kind for a damaged file
            raise UserError(
                f"{self.path} is not a Kaggle clip ({type(error).__name__}: {error}). "
                "Download it again, or leave it out with source.skip."
            ) from error
        header = {"channels": channels, "rate_hz": rate_hz, "sequence": sequence}
        return header | {"duration_s": stated_s}, data
