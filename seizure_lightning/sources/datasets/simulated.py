"""Simulated patients, written as EDF files in the `Folder` layout and read back from them."""

import logging
import os
from dataclasses import dataclass, fields, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from seizure_lightning.errors import UserError, listing, require, within
from seizure_lightning.files.atomic import atomic, locked, remove_scratch, write_text
from seizure_lightning.files.disk import check_room
from seizure_lightning.files.identity import digest
from seizure_lightning.files.tables import write_csv
from seizure_lightning.sources.base import MARKER
from seizure_lightning.sources.channels import BIPOLAR18, standard_names
from seizure_lightning.sources.datasets.folder import Folder
from seizure_lightning.sources.datasets.seizure_timing import at_favourite_hours, clustered
from seizure_lightning.timeline import Patient, Seizure

FORMAT = 1
_CHANNELS = (*BIPOLAR18, "T7-FT9", "FT9-FT10", "FT10-T8", "PZ-OZ")
_FIRST_DAY = datetime(2000, 1, 1, 8, tzinfo=UTC)
_RANGE_UV = 3000
_UNTIDY = ("clustering", "long_gaps", "daily_rhythm")
"""At 0 they are no part of a cohort's key, so that files made without them are still found."""

log = logging.getLogger(__name__)


@dataclass(kw_only=True)
class Cohort:
    """A seeded cohort of simulated patients.

    Args:
        n_patients: Patients, named sim01, sim02 and so on.
        n_channels: Bipolar channels, up to 22.
        n_seizures: Seizures of each patient.
        hours_between: The mean time from one seizure to the next.
        strength: The size of the preictal change; 0 leaves it out.
        preictal_channels: The channels that carry the change; the second and third by default.
        preictal_min: How long before each onset the change begins.
        drift: The size of slow changes that have nothing to do with seizures.
        file_min: The length of each file. Gaps of seconds, at times minutes, lie between files.
        rate_hz: The sampling rate.
        mains_hz: The frequency of the mains hum.
        clustering: The chance that a seizure follows the last one in a cluster, after a twentieth
            to a half of hours_between. Clusters lie further apart, so the mean stays.
        long_gaps: The chance that a file is followed by a gap of up to eight files' length.
        daily_rhythm: The size of a 24 h rhythm in the signal, on the scale of drift. With any,
            seizures also favour one time of day.
        seed: The same seed gives the same files.
    """

    n_patients: int = 1
    n_channels: int = 8
    n_seizures: int = 5
    hours_between: float = 4.5
    strength: float = 1.0
    preictal_channels: list[str] | None = None
    preictal_min: float = 40.0
    drift: float = 1.0
    file_min: float = 60.0
    rate_hz: int = 256
    mains_hz: float = 60.0
    clustering: float = 0.0
    long_gaps: float = 0.0
    daily_rhythm: float = 0.0
    seed: int = 0

    def __post_init__(self) -> None:
        require(
            within("n_patients", self.n_patients, 1, 99),
            within("n_channels", self.n_channels, 1, len(_CHANNELS)),
            within("n_seizures", self.n_seizures, 0, 500),
            within("hours_between", self.hours_between, 0.05, 200),
            within("strength", self.strength, 0, 100),
            within("preictal_min", self.preictal_min, 0.1, 1440),
            within("drift", self.drift, 0, 50),
            within("file_min", self.file_min, 1, 240),
            within("rate_hz", self.rate_hz, 64, 2048),
            within("mains_hz", self.mains_hz, 0, 1000),
            within("clustering", self.clustering, 0, 0.9),
            within("long_gaps", self.long_gaps, 0, 1),
            within("daily_rhythm", self.daily_rhythm, 0, 50),
            within("seed", self.seed, 0, 2**32),
        )
        if unknown := [name for name in self.planted if name not in self.names]:
            raise UserError(
                f"preictal_channels names {listing(unknown)}. Use {listing(self.names, 22)}."
            )

    @property
    def ids(self) -> list[str]:
        return [f"sim{number:02}" for number in range(1, self.n_patients + 1)]

    @property
    def names(self) -> tuple[str, ...]:
        return _CHANNELS[: self.n_channels]

    @property
    def planted(self) -> tuple[str, ...]:
        if self.preictal_channels is None:
            return self.names[1:3] or self.names
        return standard_names(self.preictal_channels)

    @property
    def key(self) -> str:
        """The same for cohorts whose files are the same, whatever their number of patients."""
        values = {each.name: getattr(self, each.name) for each in fields(Cohort)}
        values = {key: x for key, x in values.items() if x or key not in _UNTIDY}
        settings = {key: float(x) if isinstance(x, int) else x for key, x in values.items()}
        return digest(FORMAT, settings | {"n_patients": None})

    def write(self, root: Path, patient_id: str) -> None:
        """Write what is missing of one patient."""
        folder, marker = root / patient_id, root / MARKER
        notice = f"Simulated EEG, not a person's. Cohort {self.key}.\n"
        with locked(root / ".lock", "the simulated recordings"):
            occupied = any(not path.name.startswith(".") for path in root.iterdir())
            if occupied and not (marker.exists() and marker.read_text("utf-8") == notice):
                raise UserError(f"{root} already holds other files. Choose an empty folder.")
            if not occupied:
                write_text(marker, notice)
            remove_scratch(folder)
            self._write_files(folder, self.ids.index(patient_id))

    def _write_files(self, folder: Path, number: int) -> None:
        from seizure_lightning.sources.datasets.synthesis import (
            Synthesiser,  # SciPy is slow to import
        )

        seizures, starts_s = self.timeline(number)
        synthesiser = Synthesiser(
            seed=(self.seed, number),
            n_channels=self.n_channels,
            rate_hz=self.rate_hz,
            mains_hz=self.mains_hz,
            seizures=seizures,
            planted=[self.names.index(name) for name in self.planted],
            strength=self.strength,
            preictal_s=60 * self.preictal_min,
            drift=self.drift,
            daily_rhythm=self.daily_rhythm,
        )
        files = {f"{folder.name}_{i:03}.edf": at for i, at in enumerate(starts_s, start=1)}
        if missing := [name for name in files if not (folder / name).exists()]:
            file_bytes = 120 * self.file_min * self.rate_hz * self.n_channels
            check_room(folder, len(missing) * file_bytes, "The simulated recordings")
            log.info("Simulating %d recordings of %s.", len(missing), folder.name)
        for name in missing:
            signal = synthesiser.signal(files[name], round(60 * self.file_min))
            self._write_edf(folder / name, signal, _FIRST_DAY + timedelta(seconds=files[name]))
        if not (folder / "seizures.csv").exists():
            rows = []
            for onset_s, offset_s in seizures:
                name, at_s = [each for each in files.items() if each[1] <= onset_s][-1]
                rows.append({"file": name, "onset_s": onset_s - at_s, "offset_s": offset_s - at_s})
            write_csv(folder / "seizures.csv", rows, ["file", "onset_s", "offset_s"])

    def timeline(self, number: int) -> tuple[list[Seizure], list[int]]:
        """The seizures and the files' starts of the patient with this index."""
        rng, untidy = (np.random.default_rng([self.seed, number, use]) for use in (0, 4))
        intervals_s = 3600 * self.hours_between * rng.uniform(0.75, 1.25, self.n_seizures)
        if self.clustering:
            intervals_s = clustered(intervals_s, self.clustering, untidy)
        if self.daily_rhythm:
            intervals_s = at_favourite_hours(intervals_s, untidy)
        onsets_s = np.cumsum(intervals_s).astype(int).tolist()
        file_s, starts_s = round(60 * self.file_min), [0]
        while starts_s[-1] + file_s < max(onsets_s, default=3600 * self.hours_between) + 100:
            end_s = starts_s[-1] + file_s
            gap_s = int(rng.integers(3, 10) if rng.random() < 0.85 else file_s * rng.random() / 8)
            if untidy.random() < self.long_gaps:
                gap_s = int(file_s * 8 ** untidy.uniform(-1, 1))
            hides_onset = any(end_s <= onset_s <= end_s + gap_s for onset_s in onsets_s)
            starts_s.append(end_s if hides_onset else end_s + gap_s)
        return [Seizure(at_s, at_s + int(rng.integers(30, 90))) for at_s in onsets_s], starts_s

    def _write_edf(self, path: Path, signal: np.ndarray, start: datetime) -> None:
        import edfio

        limits = (-_RANGE_UV, _RANGE_UV)
        signals = [
            edfio.EdfSignal(
                row.clip(*limits),
                self.rate_hz,
                label=name,
                physical_dimension="uV",
                physical_range=limits,
            )
            for name, row in zip(self.names, signal, strict=True)
        ]
        header = edfio.Recording(startdate=start.date(), equipment_code=f"simulated-{self.key}")
        with atomic(path) as scratch:
            edfio.Edf(signals, recording=header, starttime=start.time()).write(scratch)
            # A file that is written again keeps its identity, so finished folds stay finished.
            # The key in its header tells it from another cohort's.
            os.utime(scratch, (start.timestamp(),) * 2)


@dataclass(kw_only=True)
class Simulated(Cohort, Folder):
    """Simulated patients. Their files go under `root`, by default in the cache."""

    simulated = True

    def with_cache(self, cache: Path) -> "Simulated":
        return self if self.root else replace(self, root=str(cache / "simulated"))

    @property
    def folder(self) -> Path:
        return super().folder / self.key

    def available(self) -> list[str]:
        return self.ids

    def how_to_get(self, missing: list[str]) -> str:
        return "Raise source.n_patients for more." if missing else "Name a folder for the files."

    def describe(self, patient_id: str) -> Patient:
        self.write(self.folder, patient_id)
        return super().describe(patient_id)
