"""Lightning as its users know it: their own modules, loggers, callbacks and Trainer settings."""

import csv
import signal

import numpy as np
import pytest
import torch
from lightning import Callback
from lightning.pytorch import callbacks, loggers

import seizure_lightning as sl
from seizure_lightning import models
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.training import loop
from seizure_lightning.training.callbacks import LogEpochs
from tests.support import same_weights
from tests.training.systems import SYSTEMS, fold_of, model_of, overrides_of

PLAIN = "tests.training.plain_module.Plain"
BRIEF = {"window.length_s": 4, "window.step_s": 60, "window.overlap_preictal": False}
NETWORKS = [system for system in SYSTEMS if model_of(system).trains_in_epochs]


def train(lab, model, data=None, watchers=(), **settings):
    settings = {"max_epochs": 2, "enable_progress_bar": False} | settings
    data = data or fold_of(lab.experiment(BRIEF))
    loop.train(model, data, settings, lab.folder / "key.unfinished", watchers, label="p1 fold 0")
    return model


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_a_plain_module_goes_through_fit_sweep_export_and_predict(lab, cli):
    logger = {"class_path": "lightning.pytorch.loggers.CSVLogger"}
    logger["init_args"] = {"save_dir": str(lab.folder / "csv")}
    run = lab.fit({"model": PLAIN, "model.rate": 0.02, "trainer.logger": logger})
    assert run.results["mean"]["auc"] > 0.9
    tables = sorted((lab.folder / "csv").rglob("metrics.csv"))
    assert [x.parent.name[:12] for x in tables] == [f"sim01_fold_{k}" for k in range(3)]
    assert {"my_loss", "train/loss", "val/loss", "val/sensitivity"} <= set(rows_of(tables[0])[0])

    lab.config.write_text((run.path / "config.yaml").read_text().replace("Even", "Chronological"))
    space = {"model.rate": {"choices": [0.0, 0.02]}}
    swept = sl.run_sweep(lab.sweep_file(space, trials=2, sampler="grid"))
    assert swept.results["mean"]["auc"] > 0.9

    folder = sl.export_predictor(run, "sim01", lab.folder / "predictor", fold=0)
    edf = lab.experiment().source.patient("sim01").recordings[0].path
    assert cli("predict", "--model", folder, edf, "--out", lab.folder / "new.csv")[0] == 0
    expected, found = run.predictions("sim01", 0), Predictions.read(lab.folder / "new.csv")
    _, ours, theirs = np.intersect1d(expected.end_s, found.end_s, return_indices=True)
    assert len(ours) > 10
    np.testing.assert_allclose(found.probability[theirs], expected.probability[ours], atol=1e-4)


def test_a_plain_modules_own_optimiser_hooks_and_validation_run(lab):
    frozen = [
        train(lab, models.Custom(module=PLAIN, module_args={"rate": 0}), max_epochs=n)
        for n in (1, 2)
    ]
    assert same_weights(*(each.state_dict() for each in frozen))

    epochs, busy = [], models.Custom(module=PLAIN.replace("Plain", "Busy"))
    train(lab, busy, watchers=[sl.EventMetrics(), LogEpochs(epochs.append)])
    assert busy.network.module.starts == 1
    assert [each["val/loss"] for each in epochs] == [7, 6]
    assert {"my_loss", "val/auc"} <= set(epochs[0])
    assert not busy.network.module.layer.weight.equal(frozen[0].network.module.layer.weight)


def test_our_optimisers_settings_are_refused_for_a_plain_module(lab):
    with pytest.raises(sl.UserError, match=r"model\.learning_rate would have no effect"):
        train(lab, models.Custom(module=PLAIN, learning_rate=0.1))


def test_checkpoints_rates_and_profiles_go_to_the_trainings_own_folder(lab):
    def settings():
        saver = callbacks.ModelCheckpoint(monitor="val/loss")
        return {"callbacks": [saver, callbacks.LearningRateMonitor()], "profiler": "simple"}

    model = train(lab, model_of("ViT"), **settings())
    own = lab.folder / "p1_fold_0_key"
    (best,) = (own / "checkpoints").iterdir()
    assert same_weights(models.ViT.load_from_checkpoint(best).state_dict(), model.state_dict())
    assert "training_step" in (own / "fit-profile.txt").read_text()
    before = rows_of(own / "metrics.csv")
    assert before[0]["lr-AdamW"] == "0.01"
    train(lab, model_of("ViT"), max_epochs=1, **settings())
    assert rows_of(own / "metrics.csv") == before
    assert (lab.folder / "p1_fold_0_key-2" / "metrics.csv").exists()


def test_a_classical_model_meets_a_trainer_only_for_a_logger(lab, monkeypatch):
    logger = loggers.CSVLogger(lab.folder, version=3)
    logged = train(lab, model_of("Svm"), logger=logger, gradient_clip_val=1)
    assert "val/loss" in rows_of(lab.folder / "lightning_logs/3/p1_fold_0_key/metrics.csv")[0]
    monkeypatch.setattr(loop, "make_trainer", None)
    assert same_weights(train(lab, model_of("Svm")).state_dict(), logged.state_dict())


def test_a_subclasss_own_test_step_still_gives_the_predictions(lab):
    class Sure(models.LogisticRegression):
        def test_step(self, batch, batch_idx):
            return torch.full((len(batch.x),), 0.25)

    data = fold_of(lab.experiment(BRIEF))
    found = loop.predict(train(lab, Sure(), data), data, "test", sl.AlarmRule(), {})
    assert set(found.probability) == {0.25}


@pytest.mark.parametrize("hook", ["on_train_batch_end", "on_train_end"])
def test_sigterm_is_not_success(lab, hook):
    terminate = type("Terminate", (Callback,), {hook: lambda *_: signal.raise_signal(15)})
    with pytest.raises(SystemExit) as stopped:
        train(lab, model_of("ViT"), watchers=[terminate()])
    assert stopped.value.code == 143


@pytest.mark.parametrize("system", [*NETWORKS, "Plain"])
def test_ordinary_trainer_settings_fit_every_network(lab, system):
    data = fold_of(lab.experiment(overrides_of(system) | BRIEF | {"batch_size": 4}))
    swa = callbacks.StochasticWeightAveraging(0.01, swa_epoch_start=1)
    for settings in (
        {"precision": "bf16-mixed", "gradient_clip_val": 1, "accumulate_grad_batches": 2},
        {"precision": "bf16-true", "callbacks": callbacks.EMAWeightAveraging()},
        {"precision": "64-true", "callbacks": [swa], "max_epochs": 2},
    ):
        limits = {"max_epochs": 1, "limit_train_batches": 2, "limit_val_batches": 1}
        model = train(lab, model_of(system), data, **limits | settings)
        assert model.probability(next(data.windows("test").batches(4)).x).isfinite().all()


def test_averaged_weights_are_the_ones_kept(lab):
    class Record(Callback):
        def on_train_epoch_start(self, trainer, module):
            seen.append(module.network.class_token.detach().clone())

    seen, swa = [], callbacks.StochasticWeightAveraging(0.01, swa_epoch_start=2)
    model = model_of("ViT")
    model.patience = 1
    train(lab, model, watchers=[Record()], callbacks=[swa], max_epochs=4)
    torch.testing.assert_close(model.network.class_token.data, torch.stack(seen[1:]).mean(dim=0))


@pytest.mark.parametrize("precision", ["16-true", "transformer-engine"])
def test_a_precision_that_cannot_work_is_refused_before_training(lab, trainings, precision):
    with pytest.raises(sl.UserError, match=r"trainer.*(16-true|transformer.engine)"):
        lab.fit({"trainer.precision": precision})
    assert not trainings
