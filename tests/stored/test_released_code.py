"""The released code itself stores a run, a sweep and a predictor, and this code takes over."""

import json
import os
import subprocess
import sys
import tarfile

import pytest

import seizure_lightning as sl
from seizure_lightning.tuning.runner import tune
from tests.stored.test_stored import probabilities
from tests.support import ROOT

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


def stored_by(release, script, lab):
    """What `script` prints when that release runs it in the lab's folder."""
    archive, old = lab.folder / "release.tar", lab.folder / "release"
    command = ["git", "-C", ROOT, "archive", "--output", archive, release, "seizure_lightning"]
    if not (ROOT / ".git").exists() or subprocess.run(command, capture_output=True).returncode:
        pytest.skip("the release is not in this checkout's history")
    with tarfile.open(archive) as files:
        files.extractall(old, filter="data")
    stored = subprocess.run(
        [sys.executable, "-B", "-c", script],
        cwd=lab.folder,
        env=os.environ | {"PYTHONPATH": str(old)},
        capture_output=True,
        text=True,
    )
    assert stored.returncode == 0, stored.stderr
    code, *found = json.loads(stored.stdout)
    assert code.startswith(str(old))
    return found


def test_stored_work_opens_compares_resumes_and_predicts_as_before(lab, trainings):
    lab.config.write_text(
        lab.config.read_text() + "division: Chronological\nsource.n_channels: 2\n"
    )
    space = {"alarm.k": [2, 3, 4], "model.enhancement_nodes": [5, 9]}
    search = lab.sweep_file(space, trials=3)
    *paths, expected = stored_by("74cf496", SCRIPT, lab)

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


MINE = """
import seizure_lightning.models as models

class Mine(models.LogisticRegression):
    def forward(self, x):
        return 1 * super().forward(x)
"""
CASES = {
    "sound plain": {},
    "stale pretrained": {"pretrain": True},
    "sound pretrained": {"pretrain": True, "seed": 1},
    "stale plain": {"seed": 1},
    "sound own code": {"model": "kept.Mine"},
    "stale own code": {"model": "edited.Mine"},
}
"""In this order, 8c7035c gives each stale one the result of another."""
STALE_SCRIPT = f"""
import json, pathlib
import seizure_lightning as sl
from seizure_lightning.experiment.runner import fit_experiment
from seizure_lightning.tuning.runner import tune
import edited

pathlib.Path("edited.py").write_text({MINE.replace("1 *", "-1 *")!r})
for changes in {CASES!r}.values():
    fit_experiment(sl.load_experiment("tiny.yaml", changes))
tune(sl.load_sweep("search.yaml", {{"experiment.model": "Discriminant"}}))
print(json.dumps([sl.__file__]))
"""


def test_stale_folds_are_made_again_with_a_note_and_sound_ones_are_kept(
    lab, trainings, monkeypatch
):
    small = "division: Chronological\nsource.n_channels: 2\nsource.n_patients: 2\n"
    lab.config.write_text(f"{lab.config.read_text()}{small}window.step_s: 30\n")
    for name in ("kept", "edited"):
        (lab.folder / f"{name}.py").write_text(MINE)
    search = lab.sweep_file({"model.shrinkage": [0.1, 0.5]}, trials=2, objective="auc")
    stored_by("8c7035c", STALE_SCRIPT, lab)
    monkeypatch.syspath_prepend(lab.folder)

    def is_noted(run):
        return any("earlier release" in note for note in run.results["patients"][0]["notes"])

    runs = {name: lab.fit(changes) for name, changes in CASES.items()}
    assert [name for name, run in runs.items() if is_noted(run)] == [
        x for x in CASES if "stale" in x
    ]
    assert [type(model).__module__ for model in trainings] == ["edited"] * 2
    found = {name: run.predictions("sim01", 0).probability.tolist() for name, run in runs.items()}
    assert len(set(map(tuple, found.values()))) == len(CASES)
    assert is_noted(tune(sl.load_sweep(search, {"experiment.model": "Discriminant"})))
