"""The Melbourne seizure prediction challenge (Kaggle 2016; Kuhlmann et al. 2018)."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from seizure_lightning.errors import UserError, listing
from seizure_lightning.files.tables import read_table
from seizure_lightning.sources.datasets.kaggle import (
    BLOCK_SPACING_S,
    CLIPS_PER_HOUR,
    HORIZON_S,
    Clip,
    Kaggle,
)
from seizure_lightning.sources.inventory import left_out, used
from seizure_lightning.timeline import Item, Patient, Recording, Seizure

_NAMES = (
    re.compile(r"pat(?P<patient>\d)(?P<set>train|test)_(?P<number>\d+)_(?P<label>[01])", re.I),
    re.compile(r"(?P<patient>[123])_(?P<number>\d+)_(?P<label>[01])"),
    re.compile(r"(?P<set>new_|)(?P<patient>[123])_(?P<number>\d+)", re.I),
)
_RATE_HZ = 400.0
"""As published. The implant's true 399.61 Hz shifts every frequency by a thousandth."""
_LAST_IN_HOURS = 150
"""Preictal clips with higher numbers and no `sequence` come from hours that are not known."""
_SAFE_TABLE = "train_and_test_data_labels_safe*.csv"
_NO_HOUR = "its hour is unknown, so it could lie in training and test at once"
_UNSAFE = "the organisers marked it as not safe"


class MelbourneName(NamedTuple):
    """What a clip's name tells, in either layout."""

    patient: str
    collection: str
    """Either "train" or "test"; on Kaggle "" for the first test set, and "new_" for the second."""
    number: int
    label: int | None

    @classmethod
    def of(cls, stem: str) -> "MelbourneName | None":
        if not (match := next(filter(None, (each.fullmatch(stem) for each in _NAMES)), None)):
            return None
        collection = match.groupdict().get("set", "train").lower()
        label = int(match["label"]) if collection == "train" else None
        return cls(f"Pat{match['patient']}", collection, int(match["number"]), label)


@dataclass(kw_only=True)
class Melbourne(Kaggle):
    """The clips of Pat1 to Pat3 lie anywhere under `root`, under either of their published names.

    Test clips are ignored. So are preictal clips whose hour is unknown, and those that Kaggle's
    train_and_test_data_labels_safe.csv marks as not safe.
    """

    def how_to_get(self, missing: list[str]) -> str:
        return (
            "Ask for the contest data at epilepsyecosystem.org, and set source.root to a folder "
            "that holds clips such as Pat1Train_1_0.mat or 1_1_0.mat, in any subfolders."
        )

    def available(self) -> list[str]:
        return sorted({name.patient for name, _ in self._clips() if name.label is not None})

    def open(self, path: Path) -> "MelbourneClip":
        return MelbourneClip(path, self._index)

    def patient_folder(self, patient_id: str) -> None:
        """The patients may share a folder."""

    def describe(self, patient_id: str) -> Patient:
        unsafe, table = self._unsafe()
        hours: dict[tuple[int | None, int], dict[int, Recording]] = defaultdict(dict)
        account: list[Item] = []
        for name, path in self._clips():
            if name.patient != patient_id:
                continue
            if why := self._why_not(name, path, unsafe):
                account.append(left_out(path.relative_to(self.folder), why))
                continue
            clip = self.open(path)
            sequence = clip.sequence or (name.number - 1) % CLIPS_PER_HOUR + 1
            hour = hours[name.label, name.number - sequence]
            if sequence in hour:
                raise UserError(f"{hour[sequence].path} and {path} are one clip. Keep one of them.")
            (hour[sequence],) = clip.recordings(0.0)
            account.append(used(path.relative_to(self.folder), "it is a recording"))
        recordings, seizures = [], []
        for index, ((label, _), hour) in enumerate(sorted(hours.items())):
            start_s, clip_s = index * BLOCK_SPACING_S, max(x.duration_s for x in hour.values())
            recordings += [x.shifted(start_s + (k - 1) * clip_s) for k, x in hour.items()]
            onset_s = start_s + CLIPS_PER_HOUR * clip_s + HORIZON_S
            seizures += [Seizure(onset_s, onset_s)] * (label == 1)
        account += [used(table.relative_to(self.folder), "it marks unsafe clips")] if table else []
        notes = tuple(_notes(account, has_table=table is not None))
        return Patient(
            patient_id,
            tuple(recordings),
            tuple(seizures),
            ordered=False,
            notes=notes,
            account=tuple(account),
        )

    def _clips(self) -> list[tuple[MelbourneName, Path]]:
        files = (x for x in sorted(self.folder.glob("**/*")) if x.suffix.lower() == ".mat")
        return [(name, path) for path in files if (name := MelbourneName.of(path.stem))]

    def _why_not(self, name: MelbourneName, path: Path, unsafe: set[MelbourneName | None]) -> str:
        if self.skips(path):
            return "source.skip names it"
        if name.label is None:
            return "it has no label"
        if name in unsafe and _is_from_kaggle(path.name):
            return _UNSAFE
        is_scattered = name.label and name.number > _LAST_IN_HOURS
        return _NO_HOUR if is_scattered and not self.open(path).sequence else ""

    def _unsafe(self) -> tuple[set[MelbourneName | None], Path | None]:
        if not (path := min(self.folder.glob(f"**/{_SAFE_TABLE}"), default=None)):
            return set(), None
        table = read_table(path, ["image", "safe"])
        rows = zip(table.text("image"), *table.numbers("safe"), strict=True)
        return {MelbourneName.of(Path(name).stem) for name, safe in rows if not safe}, path


def _is_from_kaggle(file_name: str) -> bool:
    return file_name[0].isdigit()


def _notes(account: list[Item], has_table: bool) -> Iterator[str]:
    for reason in (_NO_HOUR, _UNSAFE):
        if names := [Path(item.name).name for item in account if item.reason == reason]:
            yield f"Left out: {listing(names)} ({len(names)} in all); {reason}."
    if not has_table and any(x.used and _is_from_kaggle(Path(x.name).name) for x in account):
        yield (
            f"There is no {_SAFE_TABLE.replace('*', '')} under source.root, so the clips that the "
            "organisers marked as not safe are used. Put that table there."
        )


class MelbourneClip(Clip):
    """One .mat clip, time by channel. Its `sequence` is 0 where the file gives none."""

    def _header(self) -> dict[str, Any]:
        """Epilepsyecosystem's clips show their shape without being read."""
        from scipy.io import whosmat  # slow to import

        try:
            shapes = {name: shape for name, shape, _ in whosmat(self.path)}
            return _header(shapes["data"], _RATE_HZ, 0)
        except Exception:  # the other layout, or damage, which reading it will name
            return self._contents[0]

    @cached_property
    def _contents(self) -> tuple[dict[str, Any], np.ndarray]:
        from scipy.io import loadmat

        try:
            variables = loadmat(self.path, simplify_cells=True)
            struct = variables.get("dataStruct", variables)
            data, rate_hz = struct["data"], float(struct.get("iEEGsamplingRate", _RATE_HZ))
            if len(data) != struct.get("nSamplesSegment", len(data)):
                raise ValueError(f"it states {struct['nSamplesSegment']} samples, not {len(data)}")
            return _header(data.shape, rate_hz, int(struct.get("sequence", 0))), data.T
        except Exception as error:  # SciPy raises every kind for a damaged file
            raise UserError(
                f"{self.path} is not a Melbourne clip ({type(error).__name__}: {error}). "
                "Download it again, or leave it out with source.skip."
            ) from error


def _header(shape: tuple[int, ...], rate_hz: float, sequence: int) -> dict[str, Any]:
    if len(shape) != 2 or shape[0] <= shape[1]:
        raise ValueError(f"its data has shape {shape}, and not samples by channels")
    if not 0 <= sequence <= CLIPS_PER_HOUR:
        raise ValueError(f"its sequence is {sequence}")
    channels = [f"CH{number}" for number in range(1, shape[1] + 1)]
    header = {"channels": channels, "rate_hz": rate_hz, "sequence": sequence}
    return header | {"duration_s": shape[0] / rate_hz}
