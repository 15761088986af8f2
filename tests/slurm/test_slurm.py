"""Against the real cluster that `make test-slurm` starts."""

import json
import os
import subprocess
import time
from pathlib import Path

import pytest

import seizure_lightning as sl
from tests.support import command

pytestmark = pytest.mark.slurm


@pytest.fixture(autouse=True)
def only_the_test_cluster():
    assert "ClusterName=test\n" in Path(os.environ["SLURM_CONF"]).read_text()


def task(state):
    """The id of an array task in this state, once there is one."""
    for _ in range(600):
        words = ["squeue", "--noheader", "--array", "--format=%i", f"--states={state}"]
        if found := subprocess.check_output(words, text=True).split():
            return found[0]
        time.sleep(0.1)
    raise TimeoutError(state)


def test_a_cancelled_job_is_reported_and_the_same_command_completes_the_run(lab, run):
    out = lab.folder / "runs; echo $HOME"
    words = command("fit", "--config", lab.config, "--executor", "Slurm", "--out", out, "--json")
    with subprocess.Popen(words, stdout=subprocess.PIPE) as process:
        subprocess.run(["scancel", task("RUNNING")], check=True)
        partial = json.loads(process.communicate()[0])
    assert (process.returncode, partial["folds_done"]) == (2, 2)
    assert json.loads(subprocess.check_output(words)) == run.results


def warn(job):
    subprocess.run(["scancel", "--signal=USR2", job], check=True)


def take_the_node(job):
    """A job of a higher partition. SLURM sends SIGTERM, and cancels after the grace time."""
    urgent = ["--partition=urgent", "--cpus-per-task=2", "--output=/dev/null", "--wrap=true"]
    subprocess.run(["sbatch", *urgent], check=True)


@pytest.mark.parametrize("preempt", [warn, take_the_node])
def test_a_preempted_job_is_requeued(lab, preempt):
    slow = ["--division=Chronological", "--trainer.max_epochs=150", "--model.patience=null"]
    words = command("fit", "--config", lab.config, "--executor", "Slurm", *slow, "--json")
    with subprocess.Popen(words, stdout=subprocess.PIPE) as process:
        job = task("RUNNING")
        while not any(lab.out.glob("*/sim01/fold-0/stages")) and process.poll() is None:
            time.sleep(0.05)
        preempt(job)
        results = json.loads(process.communicate()[0])
    assert results["folds_done"] == 1
    assert any("Requeued job" in log.read_text() for log in lab.out.glob("*/slurm/*.out"))


def test_a_sweep_gives_the_same_results_on_all_three_executors(lab):
    path = lab.sweep_file({"model.enhancement_nodes": [5, 50], "alarm.k": [2, 3, 4]}, trials=5)
    found = [
        sl.run_sweep(
            sl.load_sweep(path, {"experiment.executor": x, "experiment.out": str(lab.folder / x)})
        )
        for x in ("Serial", "Processes", "Slurm")
    ]
    assert found[0].results["folds_done"] == 3
    assert found[0].results == found[1].results == found[2].results
