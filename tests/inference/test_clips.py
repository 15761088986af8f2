"""The Kaggle challenge's test clips, its `clip,preictal` table and its answer key."""

import csv
import json
import shutil

import numpy as np
import pytest
from scipy.io import savemat
from sklearn.metrics import roc_auc_score

import seizure_lightning as sl
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.experiment.runner import fit_experiment
from tests.support import TINY, noise, write_edf

RATE_HZ, CHANNELS = 200, ["c1", "c2"]


def name_of(subject, number, kind="test", suffix="mat"):
    return f"{subject}_{kind}_segment_{number:04}.{suffix}"


def write_clip(folder, kind, number, preictal, sequence=None):
    """Noise, with a rhythm in a preictal clip. Like the real ones, test clips have no sequence."""
    data = noise(2, 600, RATE_HZ, seed=[number, len(kind)])
    data[0] += preictal * 20 * np.sin(np.arange(data.shape[1]))
    struct = {"data": data.astype(np.int16), "data_length_sec": 600}
    struct |= {"sampling_frequency": RATE_HZ, "channels": np.array(CHANNELS, object)}
    struct |= {"sequence": sequence} if sequence else {}
    savemat(folder / name_of(folder.name, number, kind), {f"{kind}_segment_{number}": struct})


def write_rows(path, rows):
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return path


def read_rows(path):
    with path.open() as file:
        reader = csv.DictReader(file)
        assert reader.fieldnames == ["clip", "preictal"]
        return {row["clip"]: float(row["preictal"]) for row in reader}


def exported(folder, config, subjects, settings):
    places = {"out": str(folder / "runs"), "cache": str(folder / "cache")}
    settings |= places | {"tracking": TINY["tracking"], "source.root": str(folder / "data")}
    run = fit_experiment(sl.load_experiment(config, settings))
    for subject in subjects:
        sl.export_predictor(run, subject, folder / "predictors" / subject, fold=0)
    return folder / "data", folder / "predictors"


@pytest.fixture(scope="module")
def eeg(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kaggle")
    (dog := folder / "data" / "Dog_1").mkdir(parents=True)
    for kind in ("interictal", "preictal"):
        for number, sequence in enumerate([4, 5, 6] * 3, start=1):
            write_clip(dog, kind, number, kind == "preictal", sequence)
    for number in range(1, 5):
        write_clip(dog, "test", number, preictal=number > 2)
    return exported(folder, "recommended_kaggle", ["Dog_1"], {"out_of_fold.folds": 2})


@pytest.fixture(scope="module")
def arrays(tmp_path_factory):
    """Two dogs whose features change in opposite directions, and lone clips of three."""
    folder, rng = tmp_path_factory.mktemp("arrays"), np.random.default_rng(0)
    (folder / "clips").mkdir()
    for subject, change in (("Dog_1", 1), ("Dog_2", -1), ("Dog_3", 1)):
        (dog := folder / "data" / subject).mkdir(parents=True)
        for block in range(4):
            np.save(dog / f"{block}.npy", rng.normal(change * (block > 1), 1, (48, 2, 3)))
            clip = rng.normal(change * (block > 1), 1, (8, 2, 3))
            np.save(folder / "clips" / name_of(subject, block + 1, suffix="npy"), clip)
        listed = [(f"{block}.npy", block * 86400, 75) for block in range(4)]
        write_rows(dog / "recordings.csv", [("file", "start_s", "frame_s"), *listed])
        onsets = [(block * 86400 + 3900,) * 2 for block in (2, 3)]
        write_rows(dog / "seizures.csv", [("onset_s", "offset_s"), *onsets])
    settings = {"source.patients": ["Dog_1", "Dog_2"], "model": "Discriminant"}
    settings |= {"window.length_s": 75, "features.smooth_s": 300}
    return folder / "clips", exported(folder, "b2vit_features", ["Dog_1", "Dog_2"], settings)[1]


def test_a_subjects_folder_gives_the_challenges_table_of_its_test_clips(eeg, cli, tmp_path):
    (data, predictors), out = eeg, tmp_path / "submission.csv"
    summary = cli.json("predict", "--model", predictors / "Dog_1", data / "Dog_1", "--out", out)
    assert list(read_rows(out)) == [name_of("Dog_1", number) for number in range(1, 5)]
    assert name_of("Dog_1", 6, "preictal") in summary["not_test_clips"]
    key = write_rows(tmp_path / "key.csv", [(name_of("Dog_1", x), int(x > 2)) for x in range(1, 5)])
    assert cli.json("score", "--predictions", out, "--answers", key)["pooled"]["auc"] == 1


def test_a_labelled_clip_stays_a_recording_and_as_a_clip_gets_its_windows_mean(eeg, cli, tmp_path):
    (data, predictors), out = eeg, tmp_path / "out.csv"
    name = name_of("Dog_1", 1, "preictal")
    words = ("predict", "--model", predictors / "Dog_1", data / "Dog_1" / name, "--out", out)
    cli.json(*words)
    expected = Predictions.read(out).probability.mean()
    cli.json(*words, "--clips")
    assert read_rows(out) == {name: pytest.approx(expected)}
    assert "raise no alarms" in cli.error(*words, "--clips", "--events", tmp_path / "e.tsv")


def test_any_recording_can_be_a_clip(eeg, cli, tmp_path):
    signal, out = noise(2, 60, RATE_HZ), tmp_path / "out.csv"
    write_edf(tmp_path / "own" / "night.edf", signal, CHANNELS, rate_hz=RATE_HZ)
    cli.json("predict", "--model", eeg[1], tmp_path / "own", "--out", out, "--clips")
    assert read_rows(out)["night.edf"] < 0.5


def test_each_subject_gets_its_own_predictor_and_no_clip_hears_another(arrays, cli, tmp_path):
    (clips, predictors), out = arrays, tmp_path / "out.csv"
    summary = cli.json("predict", "--model", predictors, clips, "--out", out)
    found = read_rows(out)
    assert [value > 0.5 for value in found.values()] == [False, False, True, True] * 2
    assert summary["without_predictor"] == [name_of("Dog_3", number) for number in range(1, 5)]
    assert summary["warnings"] == ["Left out, for want of a predictor: Dog_3."]

    lone = clips / name_of("Dog_2", 3, suffix="npy")
    cli.json("predict", "--model", predictors, lone, "--out", out, "--clips")
    assert read_rows(out) == {name_of("Dog_2", 3): found[name_of("Dog_2", 3)]}
    wrong = cli.json("predict", "--model", predictors / "Dog_1", lone, "--out", out, "--clips")
    assert wrong["warnings"] == ["The clips are of Dog_2, but the predictor is of Dog_1."]


def test_bad_clips_are_named_and_cost_no_other_its_row(arrays, cli, tmp_path):
    clips, out = shutil.copytree(arrays[0], tmp_path / "clips"), tmp_path / "out.csv"
    paths = [clips / name_of("Dog_1", number, suffix="npy") for number in range(1, 5)]
    paths[0].write_bytes(b"cut short")
    np.save(paths[1], np.full((8, 2, 3), np.nan))
    np.save(paths[2], np.concatenate([np.full((1, 2, 3), np.nan), np.ones((7, 2, 3))]))
    np.save(paths[3], np.ones((20, 2, 3)))
    status, printed, error = cli("predict", "--model", arrays[1], clips, "--out", out, "--json")
    summary, names = json.loads(printed), [name_of("Dog_1", number) for number in range(1, 5)]
    assert status == 2
    assert ", ".join(names[:2]) in error
    assert list(summary["failed"]) == names[:2]
    assert (summary["partly_used"], summary["unusual_length"]) == ([names[2]], [names[3]])
    assert len(read_rows(out)) == 6


@pytest.fixture
def tables(tmp_path):
    rng = np.random.default_rng(0)
    names = [name_of(dog, number) for dog in ("Dog_1", "Patient_2") for number in range(1, 21)]
    answers = rng.integers(0, 2, 40)
    values = (rng.random(40) + answers / 3 + np.repeat([0, 0.5], 20)).round(1) / 2
    rows = [("clip", "preictal"), *zip(names[::-1], values[::-1], strict=True)]
    return write_rows(tmp_path / "predictions.csv", rows), names, answers, values


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("clip,preictal\n", "{},{}"),
        ("", "{},{}"),
        ("", "{},{},Private,"),
        ("Usage;Clip;Preictal\n", "Public;{};{}"),
        ("clip,preictal\n", "data\\{},{}.0"),
    ],
)
def test_auc_for_each_subject_and_pooled_is_scikit_learns(tables, cli, tmp_path, header, row):
    predictions, names, answers, values = tables
    key = tmp_path / "key.csv"
    key.write_text(header + "\n".join(map(row.format, names, answers)))
    found = cli.json("score", "--predictions", predictions, "--answers", key)
    assert {each["id"]: each["auc"] for each in found["subjects"]} == {
        "Dog_1": pytest.approx(roc_auc_score(answers[:20], values[:20])),
        "Patient_2": pytest.approx(roc_auc_score(answers[20:], values[20:])),
    }
    assert found["pooled"]["auc"] == pytest.approx(roc_auc_score(answers, values))
    assert not found["warnings"]
    assert cli.json("score", "--predictions", predictions, "--seizures", key) == found


def test_missing_and_extra_clips_are_named(tables, cli, tmp_path):
    predictions, names, answers, _ = tables
    absent = [name_of("Dog_1", 21), name_of("Dog_5", 1)]
    rows = [*zip(names[1:], answers[1:], strict=True), *((name, 1) for name in absent)]
    words = ("score", "--predictions", predictions, "--answers", write_rows(tmp_path / "k", rows))
    found, (_, printed, _) = cli.json(*words), cli(*words)
    assert (found["missing"], found["extra"], found["pooled"]["clips"]) == (absent, names[:1], 39)
    assert [x["id"] for x in found["subjects"] if x["auc"] is None] == ["Dog_5"]
    assert all(text in printed for text in (absent[0], names[0], "Dog_5", "only part of the key"))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([(name_of("Dog_1", 1), 0.3)], "line 1: an answer is 0 or 1"),
        ([(name_of("Dog_1", 1), 0), ("dog_1_test_segment_1", 1)], "line 2: dog_1_test_segment_1"),
        ([("other.mat", 0)], "share no clip"),
        ([("clip", "preictal")], "lists no clip"),
    ],
)
def test_a_wrong_key_is_refused(tables, cli, tmp_path, rows, message):
    key = write_rows(tmp_path / "key.csv", rows)
    assert message in cli.error("score", "--predictions", tables[0], "--answers", key)
