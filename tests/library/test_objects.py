"""Settings as a dict, with objects for values."""

import pickle
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np
import pytest
import torch
from lightning import Callback
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from torch import nn

import seizure_lightning as sl
from seizure_lightning.files import held
from seizure_lightning.protocol import Chronological
from tests.library.support import of_signal, probabilities, raw, settings

pytestmark = pytest.mark.usefixtures("no_report")


def test_objects_give_the_run_of_the_same_config_file(lab):
    written = lab.experiment({"division": "Chronological", "model": "Svm", "alarm.k": 2})
    given = sl.load_experiment(
        {
            "extends": lab.config,
            "source": written.source,
            "division": Chronological(),
            "model": sl.models.Svm(),
            "protocol": written.protocol,
            "alarm": sl.AlarmRule(k=np.int64(2), n=5, refractory_min=5),
            "source.root": None,
        }
    )
    assert given.key() == written.key()
    assert not given.cautions


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"source": np.zeros(3)}, "sources.from_mne"),
        ({"division": len}, "a Division"),
        ({"model": nn.Linear(2, 2)}, "Give its class"),
        ({"modle": "Svm"}, "Did you mean model"),
    ],
)
def test_a_wrong_object_is_refused(tmp_path, changes, message):
    with pytest.raises(sl.UserError, match=message):
        sl.load_experiment(settings(tmp_path, changes))


def test_classes_without_an_import_path_run_and_keep_their_state(tmp_path):
    class FirstFolds(Chronological):
        def __init__(self, count):
            super().__init__()
            vars(self)["count"] = count

        def folds(self, *arguments):
            return super().folds(*arguments)[: self.count]

    @dataclass(frozen=True, kw_only=True)
    class Later(Chronological):
        unused: int = 0

    class Net(nn.Module):
        def __init__(self, n_channels, learning_rate=0.0, activation=nn.ReLU):
            super().__init__()
            self.layers = nn.Sequential(nn.Flatten(), nn.Linear(n_channels, 2), activation())

        def forward(self, x):
            return self.layers(x)

    class Zero(Callback):
        def on_train_start(self, trainer, model):
            self.fail = 1 / (not hasattr(self, "fail"))  # each fold gets its own
            with torch.no_grad():
                model.normaliser.scale.zero_()

    changes = {"model": Net, "model.activation": nn.Identity, "model.learning_rate": 7.0}
    changes |= {"trainer.max_epochs": 1, "division": Later(first_seizures=1)}
    run = sl.run_experiment(settings(tmp_path, changes))
    again = sl.load_experiment(run.path / "config.yaml")
    assert run.results["folds_done"] == 2
    assert again.settings == run.settings
    assert "Later" in " ".join(run.results["warnings"])
    assert len(set(probabilities(run))) > 1
    zeroed = sl.run_experiment(again.changed({"trainer.callbacks": [Zero()]}))
    assert len({*probabilities(zeroed, 1)}) == 1
    plans = [
        sl.plan_experiment(again.changed({"division": FirstFolds(k), "division.first_seizures": 1}))
        for k in (1, 2)
    ]
    assert [len(each[0].folds) for each in plans] == [1, 2]


def test_an_object_keeps_the_values_that_json_would_change(tmp_path):
    @dataclass(frozen=True, kw_only=True)
    class Own(Chronological):
        span: tuple = (1, 2)
        mode: Enum = None

    given = Own(mode=Enum("Mode", "A").A, first_seizures=1)
    experiment = sl.load_experiment(settings(tmp_path, {"division": given}))
    assert experiment.division == given
    later = experiment.changed({"division.first_seizures": 2})
    assert later.division == replace(given, first_seizures=2)


def test_a_changed_closure_or_recording_is_never_its_earlier_self(tmp_path, trainings):
    recording, row = raw(), [1]
    only = {"division": "Chronological"}
    experiment = sl.load_experiment(
        of_signal(tmp_path, recording, lambda x, _: np.log(x[row * 3].var(axis=1)), only)
    )
    first = sl.run_experiment(experiment)
    assert first.results["mean"]["auc"] > 0.95
    assert "its data, lambda came from memory" in " ".join(first.results["warnings"])
    assert "x[row * 3].var" in (first.path / "own_code.json").read_text()

    count = len(trainings)
    assert sl.run_experiment(experiment).path == first.path
    assert len(trainings) == count

    row[0] = 0
    assert sl.run_experiment(experiment).results["mean"]["auc"] < 0.7
    row[0] = 1
    recording.apply_function(lambda x: np.roll(x, 1, axis=0), channel_wise=False)
    assert sl.run_experiment(experiment).results["mean"]["auc"] < 0.7


def test_workers_get_lambdas_and_local_classes(tmp_path, caplog):
    class Halved(FunctionTransformer):
        def transform(self, x):
            return super().transform(x) / 2

    @dataclass(frozen=True, kw_only=True)
    class Own(Chronological):
        unused: int = 0

    scale = 3.0
    changes = {"model": make_pipeline(Halved(lambda x: x * scale), LogisticRegression())}
    changes |= {"division": Own(unused=1)}
    values = of_signal(tmp_path, raw(), lambda x, _: np.log(x.var(axis=1) * scale), changes)
    workers = {"executor": sl.executors.Processes(workers=1), "out": tmp_path / "workers"}
    there = sl.run_experiment(values | workers)
    assert "in this process" not in caplog.text
    assert probabilities(there) == probabilities(sl.run_experiment(values))
    assert len(pickle.dumps(sl.load_experiment(values))) < 50_000


def test_another_process_is_told_what_it_lacks(tmp_path, monkeypatch):
    only = {"division": "Chronological"}
    run = sl.run_experiment(of_signal(tmp_path, raw(), lambda x, _: x.std(axis=1), only))
    with pytest.raises(sl.UserError, match=r"given in memory, and .* holds no whole copy"):
        sl.plan_experiment(sl.load_experiment(run.path / "config.yaml", {"cache": tmp_path / "x"}))
    monkeypatch.setattr(held, "_held", type(held._held)())
    with pytest.raises(sl.UserError, match="lambda was given as a Python object"):
        sl.load_experiment(run.path / "config.yaml")
