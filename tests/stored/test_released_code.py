"""The released code itself stores a run, a sweep and a predictor, and this code takes over."""

import json
import os
import subprocess
import sys
import tarfile

import pytest

import seizure_lightning as sl
from tests.stored.test_stored import probabilities
from tests.support import ROOT

RELEASE = "74cf496"
SCRIPT = """
import json, sys
import numpy as np
import seizure_lightning as sl
from seizure_lightning.experiment.runner import fit_experiment
from seizure_lightning.tuning.runner import tune

fitted = fit_experiment(sl.load_experiment("tiny.yaml"))
swept = tune(sl.load_sweep("search.yaml"))
sl.export_predictor(fitted, "sim01", "predictor", fold=0)
time = np.arange(256 * 190)
signal = np.sin(np.stack([time, time + 7]) ** 2 * 0.7) * time / 2000
found = sl.StreamingPredictor("predictor").push(signal, 0).probability
print(json.dumps([sl.__file__, str(fitted.path), str(swept.path), found.tolist()]))
"""
SAME = ("auc", "predicted", "false_alarms", "interictal_hours", "p_value", "brier")


def test_stored_work_opens_compares_resumes_and_predicts_as_before(lab, trainings):
    archive, old = lab.folder / "release.tar", lab.folder / "release"
    command = ["git", "-C", ROOT, "archive", "--output", archive, RELEASE, "seizure_lightning"]
    if not (ROOT / ".git").exists() or subprocess.run(command, capture_output=True).returncode:
        pytest.skip("the release is not in this checkout's history")
    with tarfile.open(archive) as files:
        files.extractall(old, filter="data")
    lab.config.write_text(
        lab.config.read_text() + "division: Chronological\nsource.n_channels: 2\n"
    )
    space = {"alarm.k": [2, 3, 4], "model.enhancement_nodes": [5, 9]}
    search = lab.sweep_file(space, trials=3)
    environment = os.environ | {"PYTHONPATH": str(old)}
    stored = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        cwd=lab.folder,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert stored.returncode == 0, stored.stderr
    code, *paths, expected = json.loads(stored.stdout)
    assert code.startswith(str(old))

    runs = [sl.open_run(path) for path in paths]
    before = [run.results["pooled"] for run in runs]
    assert len(sl.compare_runs(runs, lab.folder / "compared")["tables"]["summary"]) >= 2
    assert probabilities(lab.folder / "predictor") == pytest.approx(expected, abs=1e-3)

    resumed = [sl.run_experiment(lab.config), sl.run_sweep(search)]
    assert [str(run.path) for run in resumed] == paths
    for run, pooled in zip(resumed, before, strict=True):
        assert [run.results["pooled"][key] for key in SAME] == [pooled[key] for key in SAME]
        assert len(run.predictions("sim01", 0, "context_predictions"))
    longer = sl.run_sweep(sl.load_sweep(search, {"trials": 5}))
    assert [trial["trial"] for trial in longer.studies[0]["trials"]] == list(range(5))
    assert not trainings
