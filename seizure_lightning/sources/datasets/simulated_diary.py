"""Simulated diaries: seizures that keep hours, follow a cycle of days and cluster."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from seizure_lightning.errors import UserError, require, within
from seizure_lightning.files.atomic import write_text
from seizure_lightning.files.tables import write_csv
from seizure_lightning.sources.base import MARKER

_FIRST_DAY = datetime(2000, 1, 1)
_PER_HOUR = 2 / 168
"""Seizures that begin a cluster."""
_FOLLOWERS, _FOLLOW_H = 0.25, 6.0
_GAP_H = 5 * 24


@dataclass(frozen=True)
class SimulatedDiaries:
    """Each has hourly detection counts that follow its cycle, and five days that nobody watched.

    With `strength` 0, seizures come at random.
    """

    days: int = 365
    n_patients: int = 1
    strength: float = 1.0
    seed: int = 0

    def __post_init__(self) -> None:
        require(
            within("diary_days", self.days, 20, 18_000), within("strength", self.strength, 0, 5)
        )

    def write(self, root: Path) -> list[str]:
        """Write the folders that the Diary source reads, and return their names."""
        notice, marker = f"Simulated diaries, not people's. {self}\n", root / MARKER
        occupied = root.exists() and (not root.is_dir() or any(root.glob("[!.]*")))
        if occupied and not (marker.exists() and marker.read_text("utf-8") == notice):
            raise UserError(f"{root} already holds other files. Choose an empty folder.")
        write_text(marker, notice)
        ids = [f"sim{number:02}" for number in range(1, self.n_patients + 1)]
        for number, name in enumerate(ids):
            for stem, (columns, rows) in self._tables(number).items():
                if not (path := root / name / f"{stem}.csv").exists():
                    write_csv(path, [dict(zip(columns, row, strict=True)) for row in rows], columns)
        return ids

    def _tables(self, number: int) -> dict[str, tuple[list[str], list[tuple[object, ...]]]]:
        rng, hours = np.random.default_rng([self.seed, number]), np.arange(24 * self.days)
        period_h = 24 * rng.uniform(7, 25)
        phase = 2 * np.pi * hours / period_h + rng.normal(0, 0.03, len(hours)).cumsum()
        of_day = np.cos(2 * np.pi * (hours / 24 - rng.random()))
        risk = np.exp(self.strength * (1.5 * of_day + 1.5 * np.cos(phase)))
        onsets_h = self._onsets_h(_PER_HOUR * risk / risk.mean(), rng)
        # As in real implants, seizures come while the counts are rising.
        counts = rng.poisson(
            20 * np.exp(0.6 * np.sin(phase + 0.5)) * rng.gamma(4, 0.25, len(hours))
        )
        gap_h = 24 * int(self.days * rng.uniform(0.4, 0.7))

        def watched(times_h: np.ndarray) -> np.ndarray:
            return times_h[
                (times_h < gap_h) | ((times_h >= gap_h + _GAP_H) & (times_h < len(hours)))
            ]

        stretches = [(0, gap_h), (gap_h + _GAP_H, len(hours))]
        return {
            "seizures": (["onset"], [(_date(x),) for x in watched(onsets_h)]),
            "observed": (["start", "end"], [(_date(x), _date(y)) for x, y in stretches]),
            "signals": (["time", "detections"], [(_date(x), counts[x]) for x in watched(hours)]),
        }

    def _onsets_h(self, rates: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        hours = np.repeat(np.arange(len(rates)), rng.poisson(rates))
        found = [hours + rng.random(len(hours))]
        while len(found[-1]):
            leaders = found[-1].repeat(
                rng.poisson(_FOLLOWERS * bool(self.strength), len(found[-1]))
            )
            found.append(leaders + rng.exponential(_FOLLOW_H, len(leaders)))
        return np.sort(np.concatenate(found))


def _date(hours: float) -> str:
    return str(_FIRST_DAY + timedelta(seconds=int(3600 * hours)))
