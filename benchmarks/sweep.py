"""A 60-trial joint sweep of one fold, beside the same trials with a training each."""

import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from benchmarks.timing import Row, faster
from seizure_lightning.experiment.fold_job import pipeline_of
from seizure_lightning.experiment.planning import plan_experiment
from seizure_lightning.runs.store import StageStore
from seizure_lightning.tuning.config import load_sweep
from seizure_lightning.tuning.objective import judge
from seizure_lightning.tuning.runner import tune


def sweep(folder: Path) -> Iterator[Row]:
    settings = {"out": str(folder / "sweep"), "cache": str(folder / "cache")}
    settings |= {"division": "Chronological", "tracking.mode": "disabled"}
    overrides = {f"experiment.{key}": value for key, value in settings.items()}
    demo = load_sweep(
        "b2vit_demo", overrides | {"trials": 60, "experiment.division.first_seizures": 4}
    )
    (plan,) = plan_experiment(demo.experiment)
    for part in ("train", "test"):  # both sides start with the frames cached
        demo.experiment.datamodule(plan, 0).windows(part)  # type: ignore[arg-type]
    start = time.perf_counter()
    (study,) = tune(demo).studies
    ours = time.perf_counter() - start
    start = time.perf_counter()
    for trial in study["trials"]:
        store = StageStore(folder / f"trial-{trial['trial']}" / "run" / "patient" / "fold")
        pipeline = pipeline_of(demo.experiment.with_values(trial["settings"]), plan, 0, store)
        pipeline = replace(pipeline, monitoring=replace(pipeline.monitoring, is_trial=True))
        with demo.experiment.threads():
            assert judge(pipeline.trial_outcomes(), demo.search) == trial["scores"]
    yield faster("A 60-trial joint sweep", time.perf_counter() - start, ours, 15)
