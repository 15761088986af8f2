"""The size of a report for 24 patients and 1,000 hours at one window a second."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.timing import Row
from seizure_lightning.experiment.loading import load_experiment
from seizure_lightning.experiment.runner import fit_experiment
from seizure_lightning.files.tables import write_csv
from seizure_lightning.reporting.report import write_report

PATIENTS, SECONDS = 24, 150_000


def report(folder: Path) -> Iterator[Row]:
    """On noise features, so that probabilities fill the plot and false alarms abound."""
    rng, root = np.random.default_rng(0), folder / "noise"
    for patient in (root / f"noise{number:02}" for number in range(PATIENTS)):
        write_csv(patient / "recordings.csv", [{"file": "a.npy", "start_s": 0, "frame_s": 1}])
        onsets_s = np.sort(rng.choice(np.arange(9000, SECONDS, 9000), 4, replace=False))
        write_csv(patient / "seizures.csv", [{"onset_s": x, "offset_s": x + 60} for x in onsets_s])
        np.save(patient / "a.npy", rng.standard_normal((SECONDS, 4, 2), np.float32))
    settings = {"source.root": str(root), "source.ordered": True, "tracking.mode": "disabled"}
    settings |= {"out": str(folder / "runs"), "cache": str(folder / "cache"), "batch_size": 8192}
    settings |= {"division": "SeizureIndependent", "scoring": "continuous", "trainer.max_epochs": 1}
    settings |= {"window": {"length_s": 1, "step_s": 1, "train_step_s": 60}}
    settings |= {"protocol.interictal_gap_min": 60}
    settings |= {"model": {"class_path": "SetTransformer", "temporal_width": 4, "width": 4}}
    run = fit_experiment(load_experiment("b2vit_features", settings))
    start = time.perf_counter()
    page = write_report(run).read_text()
    took_s = time.perf_counter() - start
    folds = [fold for patient in run.results["patients"] for fold in patient["folds"]]
    alarms_s = [alarm_s for fold in folds for alarm_s in fold["alarms_s"]]
    assert all(f"{alarm_s:.1f}" in page for alarm_s in alarms_s)
    work = f"A report of 24 patients, 1,000 h and {len(alarms_s):,} alarms"
    yield Row(work, "", f"{took_s:.0f} s", f"{len(page.encode()) / 1e6:.1f} MB", "under 15 MB")
