import lightning
import numpy as np
import pytest
import torch

import seizure_lightning as sl
from seizure_lightning.evaluation.scores import scores
from seizure_lightning.models import ProtoPNet
from seizure_lightning.training import loop
from seizure_lightning.training.selection import ChannelSelection
from tests.support import overwrite_signal, same_weights
from tests.training.systems import fold_of, model_of, overrides_of


def own_trainer(*callbacks):
    return lightning.Trainer(
        max_epochs=2, callbacks=list(callbacks), logger=False, enable_checkpointing=False
    )


def test_only_training_overlaps_its_preictal_windows_and_no_window_leaves_its_part(lab):
    data = fold_of(lab.experiment())
    for part in ("train", "val", "test"):
        windows = data.windows(part)
        starts = windows.places.start_s
        spans = getattr(data.fold, part)
        assert all(any(a <= start and start + 10 <= b for a, b in spans) for start in starts)
        steps = np.diff(starts[windows.label == 1])
        assert (steps.min() < 10) == (part == "train")
    assert data.windows("train").label.mean() == pytest.approx(0.5, abs=0.05)


def test_a_window_is_the_stft_of_its_own_time(lab):
    experiment = lab.experiment()
    data = fold_of(experiment)
    batch = data.windows("test")[np.array([70])]
    recording = next(each for each in data.recordings if each.span.end_s > batch.start_s[0])
    first = round(256 * (batch.start_s[0] - recording.start_s))
    signal = experiment.source.open(recording.path).read(range(4), first, first + 2560)
    np.testing.assert_array_equal(
        batch.x[0].transpose(0, 1), experiment.features.frames(signal).values
    )


def test_dropouts_are_left_out_and_named(lab):
    _, own = lab.own_recordings()
    experiment = lab.experiment(own)
    overwrite_signal(experiment.source.patient("sim01"), [(95, 125)], value=0)
    data = fold_of(experiment)
    assert data.windows("test").places.start_s[8:10].tolist() == [80, 130]
    assert "sim01_001.edf is flat in all channels" in data.notes[0]


def test_other_patients_train_and_the_new_one_is_only_tested(lab):
    data = fold_of(lab.experiment({"source.n_patients": 2, "division": "CrossPatient"}))
    files = {
        part: {data._used[i].path.parent.name for i in set(data.windows(part).places.recording)}
        for part in ("train", "val", "test")
    }
    assert files == {"train": {"sim02"}, "val": {"sim02"}, "test": {"sim01"}}
    assert len(data.labels.seizures_in(data.fold.val)) == 3


@loop.quiet_lightning()
def test_the_callback_works_in_a_users_own_trainer_and_module(lab):
    class Mine(lightning.LightningModule):
        def test_step(self, batch):
            return {"probability": batch.label.float()}

    data, metrics = fold_of(lab.experiment()), sl.EventMetrics(sl.AlarmRule(k=2, n=2))
    (logged,) = own_trainer(metrics).test(Mine(), datamodule=data)
    assert [logged[f"test/{key}"] for key in ("auc", "sensitivity", "fpr_per_hour")] == [1, 1, 0]

    model, trainer = model_of("B2ViT"), own_trainer(metrics)
    trainer.fit(model, datamodule=data)
    assert "val/sensitivity" in trainer.callback_metrics
    assert model.bls.readout.any()
    trainer.test(model, datamodule=data)
    outcome = data.trace("test", metrics.predictions["test"]).run(metrics.alarm)
    by_numpy = scores([outcome])
    assert metrics.scores["test"] == pytest.approx(by_numpy)


def test_training_that_is_interrupted_resumes_to_the_same_weights(lab, monkeypatch):
    class Interrupt(lightning.Callback):
        epochs = ()

        def on_train_batch_end(self, trainer, *_):
            self.epochs += (trainer.current_epoch,)
            if stop and trainer.current_epoch == 2:
                raise RuntimeError("pre-empted")

    def train(callback):
        model = model_of("ViT")
        model.dropout = 0.3
        data = fold_of(lab.experiment())
        loop.train(model, data, {"max_epochs": 4}, lab.folder / "progress", [callback])
        return model.state_dict()

    monkeypatch.setattr(loop, "SAVE_EVERY_S", 0)
    stop = False
    whole = train(Interrupt())
    stop = True
    with pytest.raises(RuntimeError, match="pre-empted"):
        train(Interrupt())
    stop, resumed = False, Interrupt()
    assert same_weights(train(resumed), whole)
    assert set(resumed.epochs) == {2, 3}


def test_prototypes_are_training_patches_of_their_class_at_the_stated_time(lab):
    run = lab.fit(overrides_of("ProtoPNet") | {"division": "Chronological"})
    model = ProtoPNet.load_from_checkpoint(run.fold_folder("sim01", 0) / "model.ckpt").eval()
    data = fold_of(sl.load_experiment(run.path / "config.yaml"))
    described = run.explanations("sim01", 0)["prototypes"]
    prototypes = [(scale, x) for scale, group in enumerate(model.network.prototypes) for x in group]
    for (scale, prototype), (window, at), told in zip(
        prototypes, model.origins, described, strict=True
    ):
        batch = data.windows("train")[np.array([window])]
        patch = model.network.patches(model.normaliser(batch.x))[scale][0, at]
        torch.testing.assert_close(prototype.data, patch)
        assert told["class"] == ("interictal", "preictal")[batch.label[0]]
        assert told["start_s"] == batch.start_s[0] + 2 * int(at)
        assert told["recording"].startswith("sim01_")


def test_the_selection_rule():
    choose = ChannelSelection(max_channels=2).choose
    assert choose("abcdefg", [0.05, 0.2, 0.05, 0.05, 0.35, 0.05, 0.25]) == ["e", "g"]
    assert choose("abcde", [0.1, 0.1, 0.15, 0.55, 0.1]) == ["d"]
    assert choose("abcd", [0.22, 0.28, 0.2, 0.3]) == []


def test_selection_finds_the_planted_channel_and_keeps_both_scores(lab):
    cohort = {
        "source.n_channels": 8,
        "source.preictal_channels": ["T7-P7"],
        "trainer.max_epochs": 6,
    }
    run = lab.fit(overrides_of("SetTransformer") | cohort | {"channel_selection.enabled": True})
    (patient,) = run.results["patients"]
    assert [fold["selected_channels"] for fold in patient["folds"]] == [["T7-P7"]] * 3
    assert min(patient["auc"], patient["all_channels"]["auc"]) > 0.9
    explained = run.explanations("sim01", 0)
    assert len(explained["all_channels"]["channel_attention"]["preictal"]) == 8
    predictor = sl.export_predictor(run, "sim01", lab.folder / "predictor")
    assert sl.StreamingPredictor(predictor).channels == ("T7-P7",)


def test_mixed_precision_is_one_setting(lab):
    run = lab.fit({"trainer.precision": "bf16-mixed", "division": "Chronological"})
    assert run.results["mean"]["auc"] > 0.9
