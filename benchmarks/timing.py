"""What the benchmarks share."""

import statistics
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from seizure_lightning.experiment.experiment import Experiment
from seizure_lightning.experiment.loading import load_experiment


class Row(NamedTuple):
    work: str
    baseline: str
    ours: str
    result: str
    target: str


def print_table(rows: Iterable[Row]) -> None:
    print("| Work | Baseline | Ours | Result | Target |\n| --- | --- | --- | --- | --- |")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


class Median(float):
    """The median of some turns, which remembers them."""

    turns: Sequence[float]

    def __new__(cls, turns: Sequence[float]) -> "Median":
        median = super().__new__(cls, statistics.median(turns))
        median.turns = turns
        return median


def medians(*functions: Callable[[], object], repeats: int = 7) -> list[Median]:
    """Seconds for each function after one warm-up. They take turns, so noise hits all alike."""
    times: list[list[float]] = [[] for _ in functions]
    for _ in range(repeats + 1):
        for function, found in zip(functions, times, strict=True):
            start = time.perf_counter()
            function()
            found.append(time.perf_counter() - start)
    return [Median(found[1:]) for found in times]


def ratio(above: float, below: float, form: str = "{:.2f}") -> str:
    """Of two medians that took turns, the median of each turn's ratio, with their range."""
    if not (isinstance(above, Median) and isinstance(below, Median)):
        return form.format(above / below)
    each = [a / b for a, b in zip(above.turns, below.turns, strict=True)]
    middle, low, high = map(form.format, (statistics.median(each), min(each), max(each)))
    return f"{middle} ({low} to {high})"


def spelt(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds >= 1 else f"{1000 * seconds:.1f} ms"


def faster(work: str, baseline_s: float, ours_s: float, target: float) -> Row:
    result = ratio(baseline_s, ours_s, "{:.1f}x")
    return Row(work, spelt(baseline_s), spelt(ours_s), result, f"{target:g}x")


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
