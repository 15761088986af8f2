"""A run beside earlier runs gives what the same run gives in an empty folder.

A seeded sample of the settings runs here. `make test-settings` runs them all.
"""

import importlib
import inspect
import json
import os
import random
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from lightning import Trainer

import seizure_lightning as sl
from seizure_lightning.experiment import keys
from seizure_lightning.experiment.runner import fit_experiment
from seizure_lightning.files.dotted import lookup
from tests.experiment.every_setting import BOTH, cases, other_values
from tests.support import Lab, overwrite_signal

CASES = cases()
SAMPLE = {"pretrain.enabled", *(x.name for x in random.Random(0).sample(CASES, 5))}
BASE = {"source": "Folder", "source.root": "recordings", "source.patients": ["sim01"]}
BASE |= {"division": "Chronological", "window.step_s": 30, "window.overlap_preictal": False}
BASE |= {"alarm.k": 2, "alarm.n": 3, "batch_size": 16}


class Bench:
    """Earlier runs gather in one folder, with one cache."""

    def __init__(self, folder):
        self.lab = Lab(folder, folder / "cache")

    def experiment(self, *changes):
        experiment = self.lab.experiment(BASE)
        for change in map(dict, changes):
            if shipped := change.pop("extends", None):
                places = {key: experiment.settings[key] for key in ("out", "cache", "tracking")}
                experiment = sl.load_experiment(shipped, places)
            experiment = experiment.changed(change)
        return experiment

    def outcome(self, experiment):
        """Every score, and every probability."""
        run = (sl.run_experiment if experiment.settings["seeds"] else fit_experiment)(experiment)
        scored = [x["id"] for x in run.results["patients"] if x["folds_done"]]
        files = [x for name in scored for x in sorted(run.path.glob(f"**/{name}/*/*.csv"))]
        tables = [(x.parts[-3:], x.read_bytes()) for x in files]
        return (run.results["patients"], tables) if run.results["folds_done"] else None

    def alone(self, experiment):
        with tempfile.TemporaryDirectory(dir=self.lab.folder) as empty:
            return self.outcome(experiment.with_values({"out": empty, "cache": f"{empty}/cache"}))

    def is_fresh(self, experiment):
        alone = self.alone(experiment)
        assert alone
        return self.outcome(experiment) == alone


@pytest.fixture(scope="module")
def home(tmp_path_factory, cache):
    folder = tmp_path_factory.mktemp("stale")
    source = Lab(folder, cache).experiment({"source.n_patients": 2}).source
    for name in source.patient_ids():
        patient = source.patient(name)
        shutil.copytree(source.folder / name, folder / "recordings" / name)
    shutil.copytree(folder / "recordings" / "sim02", folder / "copy" / "sim01")
    (arrays := folder / "arrays" / "sim01").mkdir(parents=True)
    rows = ["file,start_s,frame_s"]
    for index, each in enumerate(patient.recordings):
        frames = np.random.default_rng(index).normal(size=(int(each.duration_s // 5), 2, 3))
        np.save(arrays / f"{index}.npy", frames)
        rows.append(f"{index}.npy,{each.start_s},5")
    (arrays / "recordings.csv").write_text("\n".join(rows))
    seizures = "".join(f"{a},{b}\n" for a, b in patient.seizures)
    (arrays / "seizures.csv").write_text(f"onset_s,offset_s\n{seizures}")
    (diary := folder / "diaries" / "d1").mkdir(parents=True)
    hours = np.sort(np.random.default_rng(0).choice(24 * 150, 50, replace=False))
    onsets = np.datetime64("2024-01-01T00:30") + 60 * hours
    (diary / "seizures.csv").write_text("\n".join(["onset", *map(str, onsets)]))
    run = Lab(folder, cache).fit(BASE | {"source.root": str(folder / "copy")})
    shutil.copy(run.fold_folder("sim01", 0) / "model.ckpt", folder / "start.ckpt")
    return folder


@pytest.fixture
def bench(home, monkeypatch):
    monkeypatch.chdir(home)
    return Bench(home)


@pytest.fixture
def own_bench(home, tmp_path, monkeypatch):
    """With files that a test may change, and from which it may import."""
    shutil.copytree(home / "recordings", tmp_path / "recordings")
    shutil.copy(home / "start.ckpt", tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield Bench(tmp_path)
    forget_users_code()


def changes_of(case, earlier):
    if case.key.startswith("augment."):
        (spec,) = earlier.settings["augment"]
        name = case.key.removeprefix("augment.")
        values = other_values(case, spec["init_args"][name])
        return [{"augment": [spec | {"init_args": {name: x}}]} for x in values]
    try:
        now = lookup(earlier.settings, case.key)
    except KeyError:
        now = inspect.signature(Trainer).parameters[case.key.removeprefix("trainer.")].default
    return [{case.key: x} for x in other_values(case, now)]


@pytest.mark.filterwarnings("ignore")  # Lightning's advice on odd settings
@pytest.mark.parametrize(
    "case",
    [
        pytest.param(x, id=x.name, marks=[] if x.name in SAMPLE else [pytest.mark.every_setting])
        for x in CASES
    ],
)
def test_a_changed_setting_gets_its_own_result(bench, case):
    earlier = bench.experiment(*[case.context] * bool(case.key))
    assert bench.outcome(earlier)
    refusals = []
    for change in changes_of(case, earlier) if case.key else [case.context]:
        try:
            changed = earlier.changed(change) if case.key else bench.experiment(change)
            alone = bench.alone(changed)
        except sl.UserError as error:
            refusals.append(str(error))
            continue
        if alone:
            assert bench.outcome(changed) == alone
            return
    pytest.fail(f"No other value ran. Add to VALUES or CONTEXTS in every_setting.py. {refusals}")


def test_this_test_finds_a_key_that_forgets_an_input(own_bench, monkeypatch):
    monkeypatch.setitem(keys._NO_EFFECT, type(own_bench.experiment().windowing), ("batch_size",))
    own_bench.outcome(own_bench.experiment())
    assert not own_bench.is_fresh(own_bench.experiment({"batch_size": 8}))


def other_signal(name):
    def change(experiment):
        patient = experiment.with_values(BOTH).source.patient(name)
        overwrite_signal(patient, [(x.onset_s - 400, x.onset_s) for x in patient.seizures])

    return change


def one_seizure_fewer(experiment):
    path = Path("recordings/sim02/seizures.csv")
    path.write_text("\n".join(path.read_text().splitlines()[:-1]))


def other_weights(experiment):
    run = fit_experiment(experiment.with_values({"seed": 5, "out": "elsewhere"}))
    shutil.copy(run.fold_folder("sim01", 0) / "model.ckpt", "start.ckpt")


@pytest.mark.parametrize(
    ("settings", "change"),
    [
        ({}, other_signal("sim01")),
        (BOTH | {"pretrain": True}, other_signal("sim02")),
        (BOTH | {"pretrain": True}, one_seizure_fewer),
        (BOTH | {"division": "CrossPatient"}, other_signal("sim02")),
        ({"model.init_from": "start.ckpt"}, other_weights),
    ],
    ids=["own signal", "a lender's signal", "a lender's seizures", "another's signal", "weights"],
)
def test_a_changed_file_gets_its_own_result(own_bench, settings, change):
    experiment = own_bench.experiment(settings, {"trainer.max_epochs": 1})
    before = own_bench.outcome(experiment)[0][0]
    change(experiment)
    assert own_bench.is_fresh(experiment)
    assert own_bench.outcome(experiment)[0][0] != before


MINE = """
import lightning, seizure_lightning.models as models
from helper import sign

class Mine(models.LogisticRegression):
    def forward(self, x):
        return sign() * super().forward(x)

class Turn(lightning.Callback):
    def on_train_end(self, trainer, model):
        model.network.weight *= sign()
"""


def write_users_code(sign):
    Path("mine.py").write_text(MINE)
    Path("helper.py").write_text(f"def sign():\n    return {sign}\n")
    importlib.invalidate_caches()


def forget_users_code():
    for name in ("mine", "helper"):
        sys.modules.pop(name, None)


@pytest.mark.parametrize(
    "settings",
    [
        {"model": "mine.Mine"},
        {"model": "LogisticRegression", "trainer.callbacks": [{"class_path": "mine.Turn"}]},
    ],
    ids=["model", "callback"],
)
def test_an_edit_counts_when_it_is_loaded_and_not_before(own_bench, trainings, settings):
    def auc():
        return own_bench.outcome(own_bench.experiment(settings))[0][0]["auc"]

    write_users_code(1)
    assert auc() > 0.9
    write_users_code(-1)
    assert auc() > 0.9
    assert len(trainings) == 1
    forget_users_code()
    assert auc() < 0.1


def test_workers_never_run_other_code_than_is_loaded(own_bench, caplog):
    write_users_code(1)
    experiment = own_bench.experiment({"model": "mine.Mine", "executor": "Processes"})
    write_users_code(-1)
    assert own_bench.outcome(experiment)[0][0]["auc"] > 0.9
    assert "folds run in this process" in caplog.text


def test_a_class_from_a_notebook_is_never_its_earlier_self(own_bench, monkeypatch):
    notebook = type(os)("__main__")
    monkeypatch.setitem(sys.modules, "__main__", notebook)
    aucs = []
    for sign in (1, -1):
        exec(MINE.replace("from helper import sign", f"def sign(): return {sign}"), vars(notebook))
        experiment = own_bench.experiment({"model": "__main__.Mine", "executor": "Processes"})
        aucs.append(own_bench.outcome(experiment)[0][0]["auc"])
    assert aucs[0] > 0.9 > 0.1 > aucs[1]


def test_no_epoch_shows_the_scores_of_another_runs_rule(own_bench):
    def first_epoch(k):
        run = fit_experiment(own_bench.experiment({"alarm.k": k}))
        return json.loads((run.fold_folder("sim01", 0) / "epochs.json").read_text())["epochs"][0]

    own, reused = first_epoch(1), first_epoch(3)
    assert "val/false_alarms" in own.keys() - reused.keys()
    assert reused["val/loss"] == own["val/loss"]


def test_an_alarm_rule_retrains_only_what_follows_its_scores(own_bench, trainings):
    def stopping_on(score):
        stopper = {"class_path": "lightning.pytorch.callbacks.EarlyStopping"}
        return {"trainer.callbacks": [stopper | {"init_args": {"monitor": score}}]}

    for score, count in (("val/auc", 1), ("val/false_alarms", 3)):
        for k in (1, 2):
            own_bench.outcome(own_bench.experiment(stopping_on(score), {"alarm.k": k}))
        assert len(trainings) == count
