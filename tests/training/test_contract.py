"""What every model must do."""

import numpy as np
import pytest
import torch

import seizure_lightning as sl
from seizure_lightning import features
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.inference.bundle import load_bundle
from seizure_lightning.inference.offline import predict_recordings
from seizure_lightning.training import InputShape
from tests.training.systems import SYSTEMS, model_of, overrides_of

every_model = pytest.mark.parametrize("system", SYSTEMS)


@every_model
@pytest.mark.parametrize(("channels", "length_s"), [(16, 30), (18, 5), (22, 10), (1, 2)])
def test_any_channel_count_and_window_length(system, channels, length_s):
    extractor, model = getattr(features, SYSTEMS[system][1])(), model_of(system)
    frames = features.Window(length_s).on(extractor.grid()).n_frames
    model.build(InputShape(channels, frames, extractor.n_features(), extractor.kind, length_s))
    probability = model.eval().probability(torch.randn(3, *model.shape[:3]))
    assert probability.shape == (3,)
    assert ((probability >= 0) & (probability <= 1)).all()


@every_model
def test_unsuitable_features_get_a_clear_error(system):
    wrong = "spectrogram" if SYSTEMS[system][1] == "Raw" else "waveform"
    with pytest.raises(sl.UserError, match=r"does not suit .* features\. Set features to"):
        model_of(system).build(InputShape(4, 9, 114, wrong))


@every_model
def test_it_learns_reloads_exports_and_predicts_the_same(lab, system):
    settings = {"division": "Chronological", "source.strength": 10, "trainer.max_epochs": 4}
    settings |= {"window.length_s": 4, "window.train_step_s": 8, "batch_size": 32}
    run = lab.fit(overrides_of(system) | settings)
    assert run.results["mean"]["auc"] > 0.9
    expected = run.predictions("sim01", 0)

    experiment = sl.load_experiment(run.path / "config.yaml")
    (plan,) = sl.plan_experiment(experiment)
    checkpoint = run.fold_folder("sim01", 0) / "model.ckpt"
    model = type(model_of(system)).load_from_checkpoint(checkpoint, weights_only=True).eval()
    batch = next(iter(experiment.datamodule(plan, 0).test_dataloader()))
    np.testing.assert_allclose(
        model.probability(batch.x).detach(), expected.probability[:32], atol=1e-6
    )

    folder = sl.export_predictor(run, "sim01", lab.folder / "predictor", fold=0)
    paths = [recording.path for recording in plan.patient.recordings]
    predict_recordings(load_bundle(folder), paths, lab.folder / "new.csv")
    found = Predictions.read(lab.folder / "new.csv")
    found = found[np.isin(found.end_s, expected.end_s)]
    np.testing.assert_allclose(found.probability, expected.probability, atol=1e-4)
