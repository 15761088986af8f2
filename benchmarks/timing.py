"""What the benchmarks share."""

import statistics
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from seizure_lightning.experiment.experiment import Experiment, load_experiment


class Row(NamedTuple):
    work: str
    baseline: str
    ours: str
    result: str
    target: str


def medians(*functions: Callable[[], object], repeats: int = 7) -> list[float]:
    """Seconds for each function after one warm-up. They take turns, so noise hits all alike."""
    times: list[list[float]] = [[] for _ in functions]
    for _ in range(repeats + 1):
        for function, found in zip(functions, times, strict=True):
            start = time.perf_counter()
            function()
            found.append(time.perf_counter() - start)
    return [statistics.median(found[1:]) for found in times]


def faster(work: str, baseline_s: float, ours_s: float, target: float) -> Row:
    def spelt(seconds: float) -> str:
        return f"{seconds:.1f} s" if seconds >= 1 else f"{1000 * seconds:.1f} ms"

    return Row(
        work, spelt(baseline_s), spelt(ours_s), f"{baseline_s / ours_s:.1f}x", f"{target:g}x"
    )


def simulated(folder: Path, config: str, overrides: Mapping[str, Any] | None = None) -> Experiment:
    """A shipped experiment on a simulated patient with 18 channels, on all cores."""
    settings = {
        "source": {
            "class_path": "Simulated",
            "n_channels": 18,
            "n_seizures": 3,
            "hours_between": 3,
        },
        "protocol.interictal_gap_min": 60,
        "out": str(folder / "runs"),
        "cache": str(folder / "cache"),
        "tracking.mode": "disabled",
        "threads": None,
    }
    return load_experiment(config, settings).changed({"source.root": None} | dict(overrides or {}))
