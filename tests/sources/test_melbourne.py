"""The Melbourne challenge in both of its layouts, from `fit` to `score`."""

import csv
from collections import Counter

import numpy as np
import pytest
from scipy.io import savemat

import seizure_lightning as sl
from seizure_lightning.evaluation.challenge import score_clips
from seizure_lightning.experiment.runner import fit_experiment
from seizure_lightning.sources.datasets.melbourne import Melbourne
from tests.support import SHARED, needs_shared, noise

TABLES = SHARED / "data" / "kaggle2016"


def write_clip(path, preictal=False, seconds=600, sequence=None, held=()):
    data = noise(2, seconds, 400, seed=list(path.name.encode())).astype(np.float32)
    data[0] += preictal * 20 * np.sin(np.arange(data.shape[1]) / 3)
    for start_s, end_s in held:
        data[:, round(400 * start_s) : round(400 * end_s)] = 0.0337
    struct = {"data": data.T, "iEEGsamplingRate": 400, "nSamplesSegment": data.shape[1]}
    struct |= {"sequence": sequence} if sequence else {}
    path.parent.mkdir(parents=True, exist_ok=True)
    savemat(path, {"data": data.T} if path.name.startswith("Pat") else {"dataStruct": struct})


def test_kaggles_layout_forms_hours_by_sequence_and_drops_unsafe_clips(tmp_path):
    for number, sequence in ((1, 1), (2, 2), (3, 1), (5, 3), (160, 6)):
        write_clip(tmp_path / "train_2" / f"2_{number}_1.mat", seconds=1, sequence=sequence)
    write_clip(tmp_path / "test_2_new" / "new_2_1.mat", seconds=1)
    source = Melbourne(root=str(tmp_path))
    assert source.patient_ids() == ["Pat2"]
    assert "labels_safe.csv" in source.patient("Pat2").notes[0]
    table = tmp_path / "train_and_test_data_labels_safe.csv"
    table.write_text("image,class,safe\n2_1_1.mat,1,1\n2_2_1.mat,1,0\n")
    patient = source.patient("Pat2")
    days = [divmod(each.start_s, 86400) for each in patient.recordings]
    assert days == [(0, 0), (14, 0), (14, 2), (28, 5)]
    assert len(patient.seizures) == 3
    assert patient.notes == (
        "Left out: 2_2_1.mat (1 in all); the organisers marked it as not safe.",
    )
    (tmp_path / "train_2" / "2_1_1.mat").write_bytes(b"MATLAB")
    with pytest.raises(sl.UserError, match=r"2_1_1\.mat is not a Melbourne clip"):
        source.patient("Pat2")


@needs_shared
def test_the_published_names_give_25_preictal_hours_and_no_scattered_clip(tmp_path):
    write_clip(clip := tmp_path / "Pat.mat", seconds=0.1)
    with (TABLES / "contest_train_data_labels.csv").open() as file:
        for row in csv.DictReader(file):
            if row["image"].startswith("Pat1"):
                (tmp_path / f"{row['image']}.mat").hardlink_to(clip)
    patient = Melbourne(root=str(tmp_path)).patient("Pat1")
    hours = Counter(each.start_s // 86400 for each in patient.recordings)
    assert (len(patient.seizures), len(hours), set(hours.values())) == (25, 120, {6})
    assert "(106 in all); its hour is unknown" in patient.notes[0]


@needs_shared
def test_the_public_key_scores_only_its_public_clips(tmp_path):
    key = TABLES / "contest_test_data_labels_public.csv"
    with key.open() as file:
        rows = [
            (x["image"], (x["class"] == "1") == (x["usage"] == "Public"))
            for x in csv.DictReader(file)
        ]
    table = tmp_path / "p.csv"
    table.write_text("image,class\n" + "".join(f"{name},{x:d}\n" for name, x in rows))
    found = score_clips(table, key)
    assert found["pooled"] == {"auc": 1, "clips": 564, "preictal_clips": 52, "missing_clips": 0}
    assert (found["extra"], len(found["unscored"])) == ([], 1344)


def test_the_recipe_runs_from_clips_with_dropouts_to_a_scored_table(tmp_path, cli):
    data, model, table = tmp_path / "data", tmp_path / "predictor", tmp_path / "p.csv"
    for label in (0, 1):
        for number in (4, 5, 6, 10, 11, 12, 16, 17, 18):
            held = [(100.2, 100.7)] * (number == 5)
            write_clip(data / "Pat1Train" / f"Pat1Train_{number}_{label}.mat", label, held=held)
    for number in range(1, 6):
        held = [(0, 600)] * (number == 5)
        write_clip(data / "Pat1Test" / f"Pat1Test_{number}_0.mat", number > 2, held=held)
    write_clip(tmp_path / "new_1_7.mat", preictal=True)
    settings = {"out": str(tmp_path / "runs"), "cache": str(tmp_path / "cache")}
    settings |= {"source.root": str(data), "out_of_fold.folds": 2, "tracking.mode": "disabled"}
    run = fit_experiment(sl.load_experiment("recommended_melbourne", settings))
    (patient,) = run.results["patients"]
    assert patient["auc"] > 0.95
    assert any("Pat1Train_5_1.mat is flat in all channels for 0.5 s" in x for x in patient["notes"])
    sl.export_predictor(run, "Pat1", model, fold=0)
    found = cli.json("predict", data, "--model", model, "--out", table)
    assert found["without_signal"] == ["Pat1Test_5_0.mat"]
    assert table.read_text().startswith("image,class\nPat1Test_1_0,")
    usages = ["0,Public", "0,Private", "1,Public", "1,Private", "1,Private"]
    key = tmp_path / "key.csv"
    key.write_text(
        "image,class,usage\n" + "".join(f"Pat1Test_{k + 1}_0,{x}\n" for k, x in enumerate(usages))
    )
    scored = cli.json("score", "--predictions", table, "--answers", key)
    assert (scored["pooled"]["auc"], scored["usages"]["private"]["clips"]) == (1, 3)
    cli.json("predict", tmp_path / "new_1_7.mat", "--model", model, "--out", table)
    assert table.read_text().startswith("File,Class\nnew_1_7.mat,0.")
