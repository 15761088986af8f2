import subprocess
import sys

import pytest

from seizure_lightning.__main__ import VERBS


@pytest.mark.parametrize("verb", VERBS)
def test_each_verb_has_help_and_refuses_an_unknown_flag(cli, capsys, verb):
    with pytest.raises(SystemExit, match="0"):
        cli(verb, "--help")
    assert f"seizure-lightning {verb}" in capsys.readouterr().out
    assert cli.error(verb, "--no_such_flag=1").startswith("error: ")


def test_score_download_and_help_import_no_torch():
    code = (
        "import sys, seizure_lightning.score, seizure_lightning.download, seizure_lightning as sl;"
        "from seizure_lightning.__main__ import main; main(['--help']); sl.score_predictions;"
        "sys.exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_simulate_writes_what_folder_reads_and_it_stays_marked_as_simulated(cli, lab, tmp_path):
    words = ["simulate", "--out", tmp_path / "eeg", "--n_channels=2", "--hours_between=0.5"]
    assert cli.json(*words, "--n_seizures=2")["preictal_channels"] == ["F7-T7"]
    plan = ["plan", "--config", lab.config, "--source=Folder", "--source.root", tmp_path / "eeg"]
    found = cli.json(*plan)
    assert (found["simulated"], found["patients"][0]["seizures"]) == (True, 2)
    assert "Interictal h" in cli(*plan)[1]
    assert "already holds other files" in cli.error(*words, "--n_seizures=3")


def test_plan_knows_the_size_of_the_cache(cli, lab, tmp_path):
    words = [
        "--config",
        lab.config,
        "--cache",
        tmp_path / "new",
        "--features=BandPower",
        "--model=Svm",
    ]
    estimate = cli.json("plan", *words)["cache_bytes"]
    status, table, _ = cli("fit", *words)
    assert (status, "Pooled" in table) == (0, True)
    assert estimate == sum(path.stat().st_size for path in tmp_path.glob("new/frames/*.frames"))


def test_sweep_takes_trials_and_experiment_overrides_and_prints_both_systems(cli, lab):
    path = lab.sweep_file({"alarm.k": [1, 2]}, trials=50)
    words = ["sweep", "--config", path, "--trials", 2, "--experiment.division", "Chronological"]
    results = cli.json(*words)
    assert (results["sweep"]["trials"], results["folds_done"]) == (2, 1)
    assert all(name in cli(*words)[1] for name in ("Tuned", "Untuned"))
    assert "Did you mean alarm.k" in cli.error(*words, "--experiment.alarm.kk=1")
