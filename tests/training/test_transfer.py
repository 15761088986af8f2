"""Starting from stored weights, and learning from several people at once."""

import pytest
import safetensors.torch
import torch

import seizure_lightning as sl
from seizure_lightning import models
from seizure_lightning.training import InputShape, SeizureDataModule, loop
from seizure_lightning.training.checkpoints import serialise
from tests.support import SMALL_VIT, weights
from tests.training.systems import SYSTEMS, fold_of

SHAPE = InputShape(4, 19, 114, "spectrogram", 10)


def built(model, shape=SHAPE):
    model.build(shape)
    return model


def changed(before, after):
    return {name.rpartition(".")[0] for name in before if not before[name].equal(after[name])}


def test_b2vit_keeps_a_frozen_backbone_and_gets_its_own_normaliser_and_head(lab):
    source, path = built(models.BViT(**SMALL_VIT)), lab.folder / "other.ckpt"
    source.normaliser.mean.fill_(99)
    path.write_bytes(serialise(source))
    settings = {"model.init_from": str(path), "model.finetune": "head"}
    run = lab.fit(settings | {"division": "Chronological"})
    found = weights(run, 0)
    head = {"network.classify.0", "network.classify.1"}
    assert changed(source.state_dict(), found) == head | {"normaliser"}
    assert found["normaliser.mean"].abs().max() < 10
    assert found["bls.readout"].any()
    path.unlink()
    assert sl.StreamingPredictor(sl.export_predictor(run, "sim01", lab.folder / "out", fold=0))


@pytest.mark.parametrize("finetune", ["head", "whole"])
def test_frozen_layers_keep_their_running_statistics_too(lab, finetune):
    settings, path = SYSTEMS["TruongCnn"][2], lab.folder / "bare.safetensors"
    source = built(models.TruongCnn(**settings)).network.state_dict()
    safetensors.torch.save_file(source, path)
    model = models.TruongCnn(**settings, init_from=str(path), finetune=finetune)
    loop.train(model, fold_of(lab.experiment()), {"max_epochs": 1}, lab.folder / "progress")
    layers = {name.rpartition(".")[0] for name in source}
    assert changed(source, model.network.state_dict()) == ({"17"} if finetune == "head" else layers)


def test_layers_that_do_not_match_are_named_and_trained(tmp_path):
    torch.save(built(models.ViT(**SMALL_VIT)).state_dict(), tmp_path / "four.pt")
    model = models.ViT(**SMALL_VIT, init_from=str(tmp_path / "four.pt"), finetune="head")
    said = built(model, SHAPE._replace(n_channels=6)).load_start()
    assert "17 of 18 layers start from four.pt: class_token, embed.0, " in said
    assert "These start at random: positions." in said
    assert said.endswith("Only these are trained: positions, classify.0, classify.1.")
    assert model.network.positions.requires_grad


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "there is no file"),
        (b"not weights", "is damaged"),
        (torch.nn.Linear(2, 2), "holds more than weights"),
        (
            {"class_token": torch.ones(9)},
            r"fit no layer .* class_token \[9\], .* class_token \[8\]",
        ),
        ({"normaliser.mean": torch.ones(4, 1, 114)}, "fit no layer"),
        ({"class_token": torch.full([8], torch.nan)}, "NaN or infinite weights in class_token"),
    ],
)
def test_unusable_weights_are_refused_before_training(lab, trainings, content, message):
    path = lab.folder / "weights"
    if isinstance(content, bytes):
        path.write_bytes(content)
    elif content is not None:
        torch.save(content, path)
    with pytest.raises(sl.UserError, match=message):
        lab.fit({"model.init_from": str(path)})
    assert not trainings


def test_each_person_is_standardised_by_their_own_interictal_training_windows(lab):
    experiment = lab.experiment({"source.n_patients": 3, "division": "CrossPatient"})
    given = {key: getattr(experiment, key) for key in ("source", "features", "window", "cache")}
    plan = sl.plan_experiment(experiment)[0]
    raw, own = (SeizureDataModule(plan, 0, **given, own_baselines=each) for each in (False, True))

    def of(data, part, person):
        windows = data.windows(part).of_class(0)
        theirs = [data._used[x].path.parent.name == person for x in windows.places.recording]
        return next(windows.among(theirs).batches(10**6)).x

    for person in ("sim02", "sim03"):
        deviation, mean = torch.std_mean(of(raw, "train", person), dim=(0, 2), keepdim=True)
        expected = (of(raw, "val", person) - mean) / deviation
        torch.testing.assert_close(of(own, "val", person), expected, atol=0.01, rtol=0.01)
