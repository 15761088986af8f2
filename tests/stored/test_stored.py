"""What each release stored must go on opening. The files here come from simulated EEG.

Never regenerate them: a new format adds a folder beside the old ones.
"""

import json
import shutil
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import seizure_lightning as sl
from seizure_lightning.reporting.report import write_report
from seizure_lightning.training import B2ViT
from seizure_lightning.tuning.storage import open_storage

FORMAT_1 = Path(__file__).parent / "format-1"
EXPECTED = json.loads((FORMAT_1 / "expected.json").read_text())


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
