"""The recommended experiments, and the discriminant that they rest on."""

import numpy as np
import pytest
import torch
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import seizure_lightning as sl
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.experiment.runner import fit_experiment
from seizure_lightning.sources.formats.edf import EdfFile
from tests.support import SHARED, TINY, needs_shared


def recipe(name, lab, settings):
    places = {"out": str(lab.out), "cache": str(lab.cache), "tracking": TINY["tracking"]}
    return sl.load_experiment(name, places | settings)


def write_features(root, frame_s):
    """Six hour-long blocks with a flat channel. Three precede seizures, and are a little higher."""
    rng, folder = np.random.default_rng(0), root / "dog"
    folder.mkdir(parents=True)
    for block in range(6):
        frames = rng.normal(block > 2, 1, (round(3600 / frame_s), 3, 2)) @ [[1, 0.5], [0, 1]]
        np.save(folder / f"{block}.npy", frames * [[1], [1], [0]])
    blocks = "".join(f"{block}.npy,{block * 86400},{frame_s}\n" for block in range(6))
    (folder / "recordings.csv").write_text(f"file,start_s,frame_s\n{blocks}")
    seizures = "".join(f"{block * 86400 + 3900},{block * 86400 + 3960}\n" for block in (3, 4, 5))
    (folder / "seizures.csv").write_text(f"onset_s,offset_s\n{seizures}")
    return {"source.root": str(root)}


def test_predict_and_the_stream_give_the_probabilities_of_fit(lab, cli):
    simulated = {key: TINY[key] for key in ("source", "protocol")}
    experiment = recipe("recommended_chbmit", lab, simulated | {"out_of_fold.folds": 2})
    run = fit_experiment(experiment)
    assert run.results["mean"]["auc"] > 0.9
    expected = run.predictions("sim01", 0)
    folder = sl.export_predictor(run, "sim01", lab.folder / "predictor", fold=0)
    recordings = experiment.source.patient("sim01").recordings
    recordings = [each for each in recordings if each.start_s < expected.end_s[-1]]

    out = lab.folder / "offline.csv"
    summary = cli.json("predict", "--model", folder, *(x.path for x in recordings), "--out", out)
    offline = Predictions.read(out)
    tested = offline[np.isin(offline.end_s, expected.end_s)]
    np.testing.assert_allclose(tested.probability, expected.probability, atol=1e-5)

    stream, updates = sl.StreamingPredictor(folder), []
    for each in recordings:
        signal = EdfFile(each.path).read(range(4), 0, round(each.duration_s * 256))
        for at in range(0, signal.shape[1], 9001):
            chunk, time_s = signal[:, at : at + 9001], each.start_s + at / 256
            updates.append(stream.push(chunk, time_s, new_recording=at == 0))
    _, _, probability, alarms_s = map(np.concatenate, zip(*updates, strict=True))
    np.testing.assert_allclose(probability, offline.probability, atol=1e-4)
    assert alarms_s.tolist() == summary["alarms_s"] != []


@pytest.mark.parametrize("frame_s", [8, 600])
def test_any_frame_length_gives_a_lone_clip_a_probability(lab, cli, frame_s):
    settings = write_features(lab.folder / "data", frame_s) | {"out_of_fold.folds": 2}
    run = fit_experiment(recipe("recommended_features", lab, settings))
    folder = sl.export_predictor(run, "dog", lab.folder / "predictor", fold=0)
    clip, out, found = lab.folder / "clip.npy", lab.folder / "out.csv", []
    for level in (0, 1):
        np.save(clip, np.full((600 // frame_s, 3, 2), level) * [[1], [1], [0]])
        cli.json("predict", "--model", folder, clip, "--out", out)
        found.append(Predictions.read(out).probability.mean())
    assert 0 < found[0] < found[1] < 1


def test_the_discriminant_ranks_as_scikit_learns_does_on_training_and_validation_time(lab):
    settings = write_features(lab.folder / "data", 30) | {"features.smooth_s": 0}
    experiment = recipe("recommended_features", lab, settings)
    data = experiment.datamodule(sl.plan_experiment(experiment)[0], 0)
    model = sl.models.Discriminant(shrinkage=1e-6)
    model.prepare(data)
    model.fit_at_once(data)

    parts = [next(data.windows(part).batches(10_000)) for part in ("train", "val")]
    x, labels = torch.cat([x.x for x in parts]), torch.cat([x.label for x in parts])
    inputs = x[:, :2].flatten(1)
    expected = LinearDiscriminantAnalysis().fit(inputs, labels).decision_function(inputs)
    logits = model(x).diff()[:, 0].numpy()
    assert np.corrcoef(logits, expected)[0, 1] > 1 - 1e-6
    assert logits[labels == 1].mean() == pytest.approx(-logits[labels == 0].mean(), abs=1e-4)


@needs_shared
def test_it_keeps_its_budget_on_a_real_dog(lab):
    dog = {"source.root": str(SHARED / "data" / "dog_features"), "source.patients": ["Dog_2"]}
    scores = fit_experiment(recipe("recommended_features", lab, dog)).results["pooled"]
    assert scores["fpr_per_hour"] <= 1.25 * 0.15
    assert scores["auc"] > 0.9
    assert scores["brier_skill"] > 0
