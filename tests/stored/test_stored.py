"""What each release stored must go on opening. The files here come from simulated EEG.

Never regenerate them: a new format adds a folder beside the old ones.
"""

import json
import os
import shutil
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import seizure_lightning as sl
from seizure_lightning.files.identity import fingerprint
from seizure_lightning.reporting.report import write_report
from seizure_lightning.training import B2ViT
from seizure_lightning.tuning.storage import open_storage

FORMAT_1 = Path(__file__).parent / "format-1"
EXPECTED = json.loads((FORMAT_1 / "expected.json").read_text())
FORMAT_2 = FORMAT_1.with_name("format-2")
"""What 8c7035c stored: a run under a budget, a sweep, and a predictor of format 2."""
EXPECTED_2 = json.loads((FORMAT_2 / "expected.json").read_text())


def probabilities(predictor):
    time = np.arange(256 * 190)
    signal = np.sin(np.stack([time, time + 7]) ** 2 * 0.7) * time / 2000
    return sl.StreamingPredictor(predictor).push(signal, 0).probability


def test_a_predictor_gives_the_same_probabilities():
    assert probabilities(FORMAT_1 / "predictor") == pytest.approx(EXPECTED["probability"], abs=1e-3)


def test_a_run_with_its_checkpoint_and_study_opens_whole(tmp_path):
    run = sl.open_run(shutil.copytree(FORMAT_1 / "run", tmp_path / "run"))
    assert "Untuned" in write_report(run).read_text()
    assert sl.compare_runs([run], tmp_path / "out")["tables"]["summary"][0]["Patients"] == 1
    assert B2ViT.load_from_checkpoint(run.fold_folder("sim01", 0) / "model.ckpt").width == 4
    exported = sl.export_predictor(run, "sim01", tmp_path / "predictor", fold=0)
    assert probabilities(exported) == pytest.approx(EXPECTED["probability"], abs=1e-3)
    assert len(open_storage(run.path, None).get_all_trials(0)) == 2


def test_the_same_settings_find_the_same_run_folder():
    assert sl.load_experiment(FORMAT_1 / "run" / "config.yaml").key() == EXPECTED["digest"]


def test_public_names_stay():
    for package, names in EXPECTED["public"].items():
        assert all(hasattr(import_module(package), name) for name in names), package


def test_a_predictor_of_format_2_gives_the_same_probabilities():
    found = probabilities(FORMAT_2 / "predictor")
    assert found == pytest.approx(EXPECTED_2["probability"], abs=1e-3)


def test_the_second_releases_run_and_sweep_open_and_resume(tmp_path, monkeypatch, trainings):
    monkeypatch.chdir(shutil.copytree(FORMAT_2, tmp_path / "copy"))
    swept, run = stored = [sl.open_run(path.resolve()) for path in sorted(Path("runs").iterdir())]
    before = [each.predictions("sim01", 0).probability.tolist() for each in stored]
    assert all("Local AUC" in write_report(each).read_text() for each in stored)
    assert len(sl.compare_runs(stored, "out")["tables"]["summary"]) >= 2
    exported = sl.export_predictor(run, "sim01", "again", fold=0)
    assert probabilities(exported) == pytest.approx(EXPECTED_2["probability"], abs=1e-3)

    experiment = sl.load_experiment(run.path / "config.yaml", {"out": "runs", "cache": "cache"})
    files = [each.path for each in experiment.source.patient("sim01").recordings]
    for path in files:
        os.utime(path, ns=(0, 10**18))
    if list(map(fingerprint, files)) != EXPECTED_2["fingerprints"]:
        pytest.skip("this machine rounds the simulated EEG differently, so the files are others")
    resumed = [sl.run_sweep("search.yaml"), sl.run_experiment(experiment)]
    assert resumed == stored
    assert [each.predictions("sim01", 0).probability.tolist() for each in resumed] == before
    assert "earlier release" not in json.dumps([each.results for each in resumed])
    sl.run_sweep(sl.load_sweep("search.yaml", {"trials": 3}))
    assert len(swept.studies[0]["trials"]) == 3
    assert len(open_storage(swept.path, None).get_all_studies()) == 1
    assert not trainings
