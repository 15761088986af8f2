"""A quick version of benchmarks/kills.py, which kills at random moments."""

import json
import subprocess
import time

import seizure_lightning as sl
from tests.support import Lab, command


def kill_when(words, folder, pattern):
    with subprocess.Popen(words, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not any(folder.glob(pattern)):
            time.sleep(0.002)
        process.kill()
    assert process.returncode == -9


def test_a_killed_fit_and_two_at_once_end_like_an_undisturbed_one(tmp_path, run):
    lab = Lab(tmp_path, tmp_path / "cache")
    words = command("fit", "--config", lab.config, "--json")
    kill_when(words, tmp_path, "cache/frames/*.frames")
    kill_when(words, tmp_path, "runs/*/sim01/fold-1/stages/*.ckpt")
    both = [subprocess.Popen(words, stdout=subprocess.PIPE) for _ in range(2)]
    for printed in [process.communicate()[0] for process in both]:
        assert json.loads(printed) == run.results


def test_a_killed_sweep_resumes_with_no_trial_lost(lab):
    space = {"window.length_s": [8], "alarm.threshold": {"low": 0.1, "high": 0.9}}
    path = lab.sweep_file(space, trials=12, **{"experiment.division": "Chronological"})
    kill_when(command("sweep", "--config", path), lab.out, "*/sim01/fold-0/stages/.*.ckpt.lock")
    (journal,) = lab.out.glob("*/studies.journal")
    with journal.open("a") as file:
        file.write('{"op_code": 5, "half a li')
    resumed = sl.run_sweep(path)
    states = [trial["state"] for trial in resumed.studies[0]["trials"]]
    assert states == ["killed"] + ["complete"] * 12
    undisturbed = sl.run_sweep(sl.load_sweep(path, {"experiment.out": str(lab.folder / "other")}))
    assert resumed.results == undisturbed.results
    assert resumed.studies[0]["trials"][1:] == undisturbed.studies[0]["trials"]
