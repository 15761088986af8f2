"""Time outside training: a logistic `fit` beside scikit-learn, and `plan` beside one import."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import numpy as np
import yaml
from scipy.signal import lfilter
from sklearn.metrics import roc_auc_score

from benchmarks import sklearn_folds
from benchmarks.timing import Median, Row, medians, ratio, spelt
from seizure_lightning import load_experiment, plan_experiment
from seizure_lightning.training import loop

FRAME_S, HOURS, PATIENTS = 30, 40, 12
FRAMES_AN_HOUR = 3600 // FRAME_S


def write_drifting_cohort(root: Path) -> None:
    """24 simulated features of noise and slow drift, in files of an hour, with five seizures."""
    rng, memory = np.random.default_rng(0), np.exp(-1 / (8 * FRAMES_AN_HOUR))
    for patient in range(PATIENTS):
        folder = root / f"p{patient:02}"
        folder.mkdir(parents=True)
        noise, steps = rng.normal(size=(2, HOURS * FRAMES_AN_HOUR, 4, 6))
        frames = noise + lfilter([np.sqrt(1 - memory**2)], [1, -memory], steps, axis=0)
        files, seizures = ["file,start_s,frame_s"], ["onset_s,offset_s"]
        for hour, part in enumerate(np.split(frames.astype(np.float32), HOURS)):
            np.save(folder / f"{hour:02}.npy", part)
            files.append(f"{hour:02}.npy,{3600 * hour},{FRAME_S}")
        for hour in np.sort(rng.choice(np.arange(12, 28, 2), 5, replace=False)):
            seizures.append(f"{3600 * hour + 3000},{3600 * hour + 3060}")
        (folder / "recordings.csv").write_text("\n".join(files))
        (folder / "seizures.csv").write_text("\n".join(seizures))
    (root / "SIMULATED.txt").write_text("Simulated features that know nothing of the seizures.")


def write_inputs(root: Path, folder: Path) -> tuple[Path, Path]:
    """Our experiment on the features in `root`, and its folds for the script."""
    config, folds = folder / "logistic.yaml", folder / "folds.json"
    settings = {
        "source": {"class_path": "Features", "init_args": {"root": str(root)}},
        "features": "Precomputed",
        "model": "LogisticRegression",
        "window": {"length_s": FRAME_S},
        "tracking": {"mode": "disabled"},
        "cache": str(folder / "cache"),
    }
    config.write_text(yaml.safe_dump(settings))
    patients = [
        {
            "files": [(str(each.path), each.start_s) for each in plan.patient.recordings],
            "preictal": plan.labels.preictal,
            "interictal": plan.labels.interictal,
            "folds": [(fold.train, fold.test) for fold in plan.folds],
        }
        for plan in plan_experiment(load_experiment(config))
        if plan.folds
    ]
    folds.write_text(json.dumps({"frame_s": FRAME_S, "patients": patients}))
    return config, folds


def python(*words: Any) -> None:
    subprocess.run([sys.executable, *map(str, words)], check=True, capture_output=True)


def logistic(folder: Path) -> Iterator[Row]:
    write_drifting_cohort(folder / "drifting")
    config, folds = write_inputs(folder / "drifting", folder)
    experiment = load_experiment(config)
    plans = plan_experiment(experiment)

    def our_folds() -> list[float]:
        found = []
        for plan in plans:
            for fold in range(len(plan.folds)):
                model, data = experiment.model(), experiment.datamodule(plan, fold)
                loop.train(model, data, {}, folder / "unused")
                test = loop.predict(model, data, "test", experiment.alarm, {})
                found.append(roc_auc_score(data.windows("test").label, test.probability))
        return found

    def command() -> None:
        python("-m", "seizure_lightning.fit", "--config", config, "--out", mkdtemp(dir=folder))

    assert abs(np.mean(our_folds()) - sklearn_folds.mean_auc(folds)) < 0.005
    count = sum(len(plan.folds) for plan in plans)
    times = medians(lambda: sklearn_folds.mean_auc(folds), our_folds, repeats=5)
    yield _share(f"Logistic regression, {count} folds: training and test AUC", times, 2)
    times = medians(lambda: python(sklearn_folds.__file__, folds), command, repeats=5)
    yield _share("The same as whole commands, ours with its controls and report", times, 2)


def plan(folder: Path) -> Iterator[Row]:
    """The warm-up writes the simulated files: 40 of an hour, as in a CHB-MIT case."""
    words = ["--config=b2vit_demo", "--source.n_seizures=5", "--source.hours_between=8"]
    words += ["--source.n_channels=4", "--source.file_min=60", f"--cache={folder / 'cache'}"]
    times = medians(
        lambda: python("-c", "import lightning"),
        lambda: python("-m", "seizure_lightning.plan", *words),
        repeats=5,
    )
    yield _share("`plan` on one patient, beside `import lightning`", times, 0.5)


def _share(work: str, times: list[Median], target: float) -> Row:
    theirs, ours = times
    return Row(work, spelt(theirs), spelt(ours), ratio(ours, theirs), f"at most {target:g}")
