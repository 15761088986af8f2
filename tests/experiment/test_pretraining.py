import shutil
from dataclasses import replace

import numpy as np
import pytest
import torch

import seizure_lightning as sl
from seizure_lightning.sources import Features
from tests.support import same_weights, weights

NETWORK = {
    "class_path": "SetTransformer",
    "init_args": {"temporal_width": 4, "width": 4, "heads": 1},
}


@pytest.fixture
def cohort(lab):
    """Three people's features. Each has a scale of their own, and the same change."""

    def write(name, seed, channels=3):
        rng, folder = np.random.default_rng(seed), lab.folder / "cohort" / name
        folder.mkdir(parents=True, exist_ok=True)
        frames, onsets = rng.normal(size=(480, channels, 2)), (150, 300, 450)
        for onset in onsets:
            frames[onset - 42 : onset, :, 0] += 3
        np.save(folder / "all.npy", (frames * (1 + seed) + 50 * seed).astype("f4"))
        (folder / "recordings.csv").write_text("file,start_s,frame_s\nall.npy,0,10\n")
        rows = "".join(f"{10 * x},{10 * x + 20}\n" for x in onsets)
        (folder / "seizures.csv").write_text(f"onset_s,offset_s\n{rows}")

    for seed, name in enumerate("abc"):
        write(name, seed)
    source = {"source": "Features", "source.root": str(lab.folder / "cohort")}
    training = {"model": NETWORK, "model.learning_rate": 0.03, "pretrain": True}
    return write, source | training | {"features": "Precomputed", "division": "Chronological"}


def backbone(run, person):
    paths = (run.patient_folder(person) / "pretrained" / "stages").glob("*.ckpt")
    newest = max(paths, key=lambda path: path.stat().st_mtime_ns)
    return torch.load(newest, weights_only=True)["state_dict"]


def test_a_backbone_is_trained_once_for_each_person_and_never_on_them(lab, cohort, trainings):
    write, settings = cohort
    settings |= {"division.first_seizures": 1, "model.finetune": "head"}
    run = lab.fit(settings)
    assert len(trainings) == 3 + 3 * 2
    assert run.results["mean"]["auc"] > 0.95
    before, tuned = {name: backbone(run, name) for name in "ab"}, weights(run, 0, "a")
    changed = {name for name in tuned if not tuned[name].equal(before["a"][name])}
    assert {name.split(".")[-2] for name in changed} == {"normaliser", "classify"}
    assert weights(run, 0, "c")["normaliser.mean"].mean() == pytest.approx(100, abs=1)

    write("a", 7)
    shutil.rmtree(lab.out)
    run = lab.fit(settings | {"division.first_seizures": 2})
    assert same_weights(backbone(run, "a"), before["a"])
    assert not same_weights(backbone(run, "b"), before["b"])


def test_two_cases_of_one_person_do_not_lend_to_each_other(lab, cohort, monkeypatch):
    read = Features.patient
    monkeypatch.setattr(
        Features, "patient", lambda self, x: replace(read(self, x), person="a" if x == "c" else "")
    )
    plans = sl.plan_experiment(lab.experiment(cohort[1]))
    assert [[other.id for other in plan.lenders] for plan in plans] == [["b"], ["a", "c"], ["b"]]


def test_other_implants_lend_only_to_a_model_without_channel_order(lab, cohort, monkeypatch):
    def with_own_names(source, name):
        patient = read(source, name)
        channels = tuple(f"{name.upper()}{k}" for k in range(len(patient.channels)))
        recordings = tuple(replace(each, channels=channels) for each in patient.recordings)
        return replace(patient, channels=channels, recordings=recordings)

    (write, settings), read = cohort, Features.patient
    monkeypatch.setattr(Features, "patient", with_own_names)
    write("c", 2, channels=2)
    shutil.rmtree(lab.folder / "cohort" / "b")
    a, c = lab.fit(settings).results["patients"]
    assert "nobody else has the channels of a" in a["folds"][0]["failed"]
    assert c["folds_done"] == 1
    assert "Pretraining leaves out A2 of a." in c["notes"]
    ordered = {"model": {"class_path": "ViT", "width": 4, "depth": 1, "mlp_width": 4}}
    assert lab.fit(settings | ordered).results["folds_done"] == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": "LogisticRegression"}, "pretrain needs a network"),
        ({"pretrain": False, "model.finetune": "head"}, "no weights are loaded"),
    ],
)
def test_wrong_settings_are_refused_before_training(lab, cohort, trainings, change, message):
    settings = {key: x for key, x in cohort[1].items() if key != "model.learning_rate"}
    with pytest.raises(sl.UserError, match=message):
        lab.fit(settings | change)
    assert not trainings
