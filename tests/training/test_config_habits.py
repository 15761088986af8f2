"""What people do with Lightning every day, as a config file spells it."""

import json
import os
import subprocess
import sys

import pytest
import torch
from lightning import Callback
from lightning.pytorch.callbacks import EarlyStopping

from seizure_lightning import models
from seizure_lightning.data.shape import InputShape
from seizure_lightning.training import loop
from seizure_lightning.training.callbacks import LogEpochs
from seizure_lightning.training.squashing import is_squashed
from tests.support import ROOT, same_weights
from tests.training.test_habits import BRIEF, PLAIN, train

ONE_FOLD = BRIEF | {"division": "Chronological", "batch_size": 8}
ENDING = PLAIN.replace("Plain", "Ending")


def callback(name, **arguments):
    spec = {"class_path": f"lightning.pytorch.callbacks.{name}", "init_args": arguments}
    return {"trainer.callbacks": [spec]}


def epochs_of(run):
    return json.loads((run.fold_folder("sim01", 0) / "epochs.json").read_text())["epochs"]


@pytest.mark.parametrize(
    "habit",
    [
        callback("RichProgressBar"),
        callback("TQDMProgressBar"),
        callback("StochasticWeightAveraging", swa_lrs=0.01, swa_epoch_start=1),
        callback("GradientAccumulationScheduler", scheduling={1: 2}),
        callback("ModelPruning", pruning_fn="l1_unstructured"),
    ],
    ids=lambda habit: habit["trainer.callbacks"][0]["class_path"].rpartition(".")[2],
)
def test_a_callback_survives_the_config(lab, habit):
    assert lab.fit(ONE_FOLD | habit).results["folds_done"] == 1


def test_the_users_early_stopping_takes_the_place_of_ours(lab):
    stopper = callback("EarlyStopping", monitor="val/loss", patience=2, min_delta=100)
    assert len(epochs_of(lab.fit(ONE_FOLD | stopper | {"trainer.max_epochs": 9}))) == 3
    (fold,) = lab.fit(ONE_FOLD | callback("EarlyStopping", monitor="val_loss")).results["patients"][
        0
    ]["folds"]
    assert "`val_loss` which is not available" in fold["failed"]
    assert "`val/loss`" in fold["failed"]


def test_a_logged_nan_is_left_out_of_the_epochs(lab):
    epochs = epochs_of(lab.fit(ONE_FOLD | {"model": PLAIN.replace("Plain", "Untidy")}))
    assert "my_loss" in epochs[0]
    assert "precision_epoch" not in epochs[0]


def test_overfit_batches_repeats_batches_that_hold_both_classes(lab):
    class Record(Callback):
        def on_train_batch_start(self, trainer, module, batch, index):
            seen.append(batch.label.tolist())

    seen, model = [], lab.experiment(BRIEF).model()
    train(lab, model, watchers=[Record()], overfit_batches=1, max_epochs=3)
    assert seen == [seen[0]] * 3
    assert set(seen[0]) == {0, 1}
    assert lab.fit(ONE_FOLD | {"trainer.overfit_batches": 0.5}).results["folds_done"] == 1


class Interrupt(Callback):
    def on_train_batch_start(self, trainer, *_):
        if trainer.current_epoch == 2:
            raise InterruptedError


@pytest.mark.parametrize(
    ("name", "left"), [("Untidy", [2, 3]), ("OnPlateau", [2, 3]), ("Secretive", [0, 1, 2, 3])]
)
def test_an_interrupted_module_ends_as_a_whole_one_and_nothing_is_unpickled(
    lab, monkeypatch, name, left
):
    def trained(*watchers):
        stopper = EarlyStopping("val/loss", patience=3, min_delta=100)
        model = models.Custom(module=PLAIN.replace("Plain", name))
        return train(lab, model, watchers=watchers, max_epochs=9, callbacks=stopper).state_dict()

    def load(*arguments, weights_only, **options):
        assert weights_only
        return real(*arguments, weights_only=True, **options)

    real, epochs = torch.load, []
    monkeypatch.setattr(torch, "load", load)
    monkeypatch.setattr(loop, "SAVE_EVERY_S", 0)
    whole = trained()
    with pytest.raises(InterruptedError):
        trained(Interrupt())
    assert same_weights(trained(LogEpochs(epochs.append)), whole)
    assert [each["epoch"] for each in epochs] == left


@pytest.mark.parametrize(
    ("outputs", "ending", "squashed"),
    [
        *((1, x, True) for x in ("x.sigmoid()", "1 / (1 + (-x).exp())", "x.tanh()", "x.relu()")),
        *((2, x, True) for x in ("x.softmax(1)", "x.sigmoid()", "x.softmax(1)[:, 1]")),
        (1, "torch.nn.functional.logsigmoid(x)", True),
        *((2, x, False) for x in ("x", "x.log_softmax(1)", "x / 5")),
        (1, "x", False),
    ],
)
def test_an_output_that_is_no_logit_is_found(outputs, ending, squashed):
    model = models.Custom(module=ENDING, module_args={"outputs": outputs, "ending": ending})
    model.build(InputShape(4, 5, 6))
    assert is_squashed(model) == squashed


def test_the_result_says_so(lab):
    run = lab.fit(ONE_FOLD | {"model": ENDING, "model.ending": "x.sigmoid()"})
    assert any("sigmoid" in note for note in run.results["patients"][0]["notes"])


def test_no_copy_is_left_unguarded_on_apples_gpus():
    """Lightning's own copy knows where `non_blocking` is unsafe."""
    sources = list((ROOT / "seizure_lightning").rglob("*.py"))
    assert len(sources) > 100
    assert not [path.name for path in sources if "non_blocking=True" in path.read_text("utf-8")]


SCRIPT = """
import functools, os, pathlib, time
AT_IMPORT = os.environ["CUDA_VISIBLE_DEVICES"]  # what torch.cuda.is_available() would fix

def job(name):
    pathlib.Path(name).write_text(AT_IMPORT)
    while len(list(pathlib.Path().glob("*.gpu"))) < 2:  # so that each worker takes one
        time.sleep(0.05)

if __name__ == "__main__":
    from seizure_lightning.executors import local
    local._gpus = lambda: ["2", "5"]
    local.Processes().run([functools.partial(job, f"{x}.gpu") for x in "ab"], pathlib.Path())
    assert os.environ["CUDA_VISIBLE_DEVICES"] == "2,5"
"""


def test_a_worker_has_its_own_gpu_before_it_imports_the_users_script(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    environment = os.environ | {"CUDA_VISIBLE_DEVICES": "2,5"}
    subprocess.run([sys.executable, "script.py"], cwd=tmp_path, env=environment, check=True)
    assert sorted(path.read_text() for path in tmp_path.glob("*.gpu")) == ["2", "5"]
