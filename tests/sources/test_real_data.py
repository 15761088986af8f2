"""Checks on real public files, which are read in place and never copied into the project."""

import csv
import shutil
import subprocess
import sys
import tarfile

import mne
import numpy as np
import pytest

from seizure_lightning import Protocol, UserError, load_experiment, plan_experiment
from seizure_lightning.experiment.planning import plan_document
from seizure_lightning.experiment.runner import fit_experiment
from seizure_lightning.sources import Bids, ChbMit, Kaggle
from seizure_lightning.sources.formats.edf import EdfFile
from seizure_lightning.timeline import hours
from tests.sources.test_datasets import write_clip
from tests.support import SHARED, needs_shared, noise, write_edf

pytestmark = needs_shared
DATA = SHARED / "data"
ZHENG_TABLE_2 = {  # interictal hours, then preictal hours, before each seizure
    "chb01": ([1.8, 9.1, 0.2, 0.4, 3.4], [0.5, 0.5, 0.5, 0.4, 0.5]),
    "chb02": ([14.0, 0, 1.1], [0.5] * 3),
    "chb03": ([0, 0, 0, 28.4, 0, 0], [0.1, *[0.5] * 5]),
    "chb05": ([4.1, 5.2, 1.3, 0, 2.9], [0.5] * 5),
    "chb06": ([0, 0, 0, 6.3, 0, 19.4], [0.5] * 6),
    "chb08": ([0, 1.0, 0.8, 0, 5.9], [0.5] * 5),
    "chb11": ([32.0, 0, 0], [0.1, 0.5, 0.4]),
    "chb13": ([15.6, 0, 5.8, 1.0, 0.3, 0], [0.5, 0.3, 0.5, 0.1, 0.5, 0.5]),
    "chb14": ([1.6, 0, 0.5, 3.4, 5.8], [0.5] * 5),
    "chb16": ([8.6, 1.2, 0], [0.5] * 3),
    "chb18": ([28.0, 0, 0, 2.0, 0], [0.5, 0.5, 0.5, 0.5, 0.1]),
    "chb19": ([27.0, 0, 0], [0.1, 0.5, 0.5]),
    "chb20": ([8.0, 0, 0, 12.4], [0.5, 0.5, 0.5, 0.4]),
    "chb21": ([17.4, 0, 0, 0], [0.5] * 4),
    "chb22": ([15.9, 2.9, 4.1], [0.5, 0.5, 0.4]),
}


@pytest.fixture(scope="module")
def skeleton(tmp_path_factory):
    root = tmp_path_factory.mktemp("chbmit")
    subprocess.run([sys.executable, SHARED / "tools" / "chbmit_skeleton.py", root], check=True)
    return root


def planned(config, root, **overrides):
    experiment = load_experiment(config, {"source.root": str(root)} | overrides)
    document = plan_document(experiment, plan_experiment(experiment))
    return {patient["id"]: patient for patient in document["patients"]}


def test_the_whole_of_chbmit_and_table_2_of_zheng(skeleton):
    patients = planned("set_transformer_chbmit", skeleton)
    assert len(patients) == 24
    assert sum(each["recorded_hours"] for each in patients.values()) == pytest.approx(
        982.9, abs=0.05
    )
    assert sum(each["seizures"] for each in patients.values()) == 198
    different = []
    for case, columns in ZHENG_TABLE_2.items():
        for lead, interictal, preictal in zip(
            patients[case]["lead_seizures"], *columns, strict=False
        ):
            assert lead["preictal_hours"] == pytest.approx(preictal, abs=0.1)
            if round(lead["interictal_hours_before"], 1) != interictal:
                different.append((case, interictal, round(lead["interictal_hours_before"], 1)))
    assert different == [("chb14", 5.8, 5.5)]


@pytest.mark.parametrize(
    "division", ["Even", "SeizureIndependent", "Chronological", "CrossPatient", "RandomWindows"]
)
def test_every_case_has_folds_or_a_reason(skeleton, division):
    patients = planned("b2vit_chbmit", skeleton, division=division)
    assert all(bool(each["folds"]) != bool(each["excluded"]) for each in patients.values())
    assert "no interictal time" in patients["chb12"]["excluded"]
    assert patients["chb06"]["folds"]
    if division == "CrossPatient":
        others = patients["chb01"]["folds"][0]["other_patients"]
        assert "chb02" in others
        assert "chb21" not in others


def test_the_bids_release_has_the_same_hours(skeleton, tmp_path):
    with tarfile.open(DATA / "chbmit" / "bids-metadata.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    root = tmp_path / "bids"
    for folder in sorted(root.glob("sub-*")):
        (scans,) = folder.glob("*_scans.tsv")
        rows = csv.DictReader(scans.read_text("utf-8-sig").splitlines(), delimiter="\t")
        recordings = ChbMit(root=str(skeleton)).patient(folder.name[4:]).recordings
        for row, recording in zip(
            sorted(rows, key=lambda x: x["acq_time"]), recordings, strict=True
        ):
            (folder / row["filename"]).symlink_to(recording.path)
    theirs = planned("set_transformer_chbmit", root, source="Bids")
    for case, ours in planned("set_transformer_chbmit", skeleton).items():
        keys = ["recorded_hours", "seizures"]
        keys += ["interictal_hours", "preictal_hours"] * (case != "chb24")
        assert [theirs[case][key] for key in keys] == pytest.approx([ours[key] for key in keys])


def test_seizeit2_events(tmp_path):
    folder = shutil.copytree(
        DATA / "seizeit2" / "sub-001", tmp_path / "sub-001", copy_function=shutil.copyfile
    )
    expected = 0
    for events in folder.rglob("*_events.tsv"):
        events.parent.chmod(0o755)
        rows = list(csv.DictReader(events.read_text().splitlines(), delimiter="\t"))
        expected += sum(row["eventType"].startswith("sz") for row in rows)
        edf = events.with_name(events.name.replace("events.tsv", "eeg.edf"))
        write_edf(edf, noise(1, int(float(rows[0]["recordingDuration"])), 1), ["BTE"], rate_hz=1)
    with pytest.raises(UserError, match="spacing of the runs is unknown"):
        Bids(root=str(tmp_path)).patient("001")
    assert len(Bids(root=str(tmp_path), assume_gap_min=0).patient("001").seizures) == expected > 0


def test_kaggle_hours_are_those_of_table_ii(tmp_path):
    for row in csv.DictReader((DATA / "kaggle2014" / "clips.csv").read_text().splitlines()):
        write_clip(
            tmp_path / row["subject"], row["class"], int(row["segment"]), int(row["sequence"])
        )
    table = {"Dog_1": (80, 2), "Dog_2": (83.3, 3.5), "Dog_3": (240, 6), "Dog_4": (134, 8.5)}
    for dog, expected in (table | {"Dog_5": (75, 2.5)}).items():
        patient = Kaggle(root=str(tmp_path)).patient(dog)
        labels = Protocol().label(patient.seizures, patient.recorded)
        assert (round(hours(labels.interictal), 1), hours(labels.preictal)) == expected


def test_real_files_read_as_mne_does_or_are_refused():
    refused = []
    for path in sorted([*DATA.glob("edf/*/*"), *DATA.glob("chbmit/excerpts/**/*.edf")]):
        try:
            file = EdfFile(path)
            rate_hz = file.recordings(0.0)[0].rate_hz
        except UserError:
            refused.append(path.name)
            continue
        rows = [i for i, name in enumerate(file.channels) if name and file.rates_hz[i] == rate_hz]
        raw = mne.io.read_raw(path, verbose="error")
        expected = raw.get_data(rows) * 1e6
        found = file.read(rows, 0, expected.shape[1])
        ranges = [abs(file.header.signals[row].offset_uv) for row in rows]
        tolerance = 1e-3 + 1e-6 * max(np.abs(expected).max(), *ranges)
        np.testing.assert_allclose(found, expected, atol=tolerance, err_msg=path.name)
    assert refused == ["SC4001EC-Hypnogram.edf"]


def test_real_dog_features_give_scores(tmp_path):
    settings = {"source.root": str(DATA / "dog_features"), "source.patients": ["Dog_2"]}
    settings |= {
        "out": str(tmp_path),
        "cache": str(tmp_path / "cache"),
        "tracking.mode": "disabled",
    }
    results = fit_experiment(load_experiment("b2vit_features", settings)).results
    assert (results["folds_done"], results["pooled"]["seizures"]) == (7, 7)
    assert results["mean"]["auc"] > 0.85
