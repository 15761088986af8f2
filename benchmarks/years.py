"""Years of data: hourly forecasts with their report, and plans with hundreds of folds."""

import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from benchmarks.timing import Row
from seizure_lightning.files.tables import write_csv
from seizure_lightning.sources.datasets.simulated_diary import SimulatedDiaries


def measure(verb: str, words: Sequence[str], folder: Path) -> tuple[float, float]:
    """The command's CPU seconds, which other work on the machine disturbs least, and peak MB."""
    words = [*words, f"--out={folder / 'runs'}", f"--cache={folder / 'cache'}"]
    command = [sys.executable, "-m", f"seizure_lightning.{verb}", *words]
    before, peak = sum(psutil.Process().cpu_times()[2:4]), 0.0
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, process.memory_info().rss / 2**20)
        time.sleep(0.05)
    assert process.returncode == 0
    return sum(psutil.Process().cpu_times()[2:4]) - before, peak


def hourly(folder: Path, years: int) -> tuple[float, float]:
    """All the years are one patient's, which is the hardest case: each refit has a longer past."""
    root = folder / f"diary-{years}"
    SimulatedDiaries(days=round(365.25 * years)).write(root)
    words = ["--config=forecast_hourly", f"--source.root={root}", "--tracking.mode=disabled"]
    return measure("fit", words, folder)


def planned(folder: Path, folds: int) -> float:
    """A recording a day, and a seizure every 6 to 50 h."""
    patient, rng = folder / f"features-{folds}" / "p1", np.random.default_rng(0)
    onsets_s = np.cumsum(rng.integers(6 * 3600, 50 * 3600, folds + 2)).tolist()
    write_csv(patient / "seizures.csv", [{"onset_s": x, "offset_s": x + 60} for x in onsets_s])
    days = range(onsets_s[-1] // 86400 + 1)
    rows = [{"file": f"{day}.npy", "start_s": 86400 * day, "frame_s": 75} for day in days]
    write_csv(patient / "recordings.csv", rows)
    for day in days:
        np.save(patient / f"{day}.npy", np.zeros((1151, 1, 1), np.float16))
    words = ["--config=b2vit_features", f"--source.root={patient.parent}", "--source.ordered=true"]
    words += ["--division=Chronological"]
    return measure("plan", words, folder)[0]


def years(folder: Path) -> Iterator[Row]:
    (short_s, _), (long_s, long_mb) = hourly(folder, 1), hourly(folder, 10)
    work = "Hourly forecasts with the report"
    found = f"{long_s:.0f} s, {long_mb:.0f} MB"
    yield Row(f"{work}, ten years", "", found, "", "180 s, 1 GB")
    times = (f"{short_s:.0f} s", f"{long_s:.0f} s", f"{long_s / short_s:.1f}x")
    yield Row(f"{work}: 1 to 10 years", *times, "at most 12x")
    few_s, many_s = planned(folder, 30), planned(folder, 300)
    times = (f"{few_s:.1f} s", f"{many_s:.1f} s", f"{many_s / few_s:.1f}x")
    yield Row("`plan`: 30 to 300 chronological folds", *times, "10 s, at most 12x")
