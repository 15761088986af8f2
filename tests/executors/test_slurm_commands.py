"""The Slurm executor against scripts that stand in for SLURM's commands."""

import os
import pickle
import signal
import subprocess
import sys
import time
from functools import partial

import pytest
from submitit.core.utils import UncompletedJobError

from seizure_lightning import UserError
from seizure_lightning.executors import Slurm

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="SLURM's commands are POSIX")


@pytest.fixture
def script(tmp_path, monkeypatch):
    """Writes a command. Nothing else is on the PATH, so no real cluster can be reached."""

    def write(name, body):
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)

    monkeypatch.setenv("PATH", str(tmp_path))
    for name in ("srun", "squeue"):
        write(name, "")
    write("sbatch", "echo Submitted batch job 7")
    return write


@pytest.fixture
def pauses(monkeypatch):
    def sleep(seconds):
        seen.append(seconds)
        assert sum(seen) < 3600, "it would wait for ever"

    seen = []
    monkeypatch.setattr(time, "sleep", sleep)
    return seen


@pytest.fixture
def on_a_node(script, tmp_path, monkeypatch):
    """Submits a job, and runs its task here, with `requeue` as submitit's handler."""

    def run(job, requeue=signal.SIG_DFL):
        Slurm().run([job], tmp_path)
        (submitted,) = tmp_path.glob("slurm/*_submitted.pkl")
        monkeypatch.setenv("SUBMITIT_EXECUTOR", "slurm")
        monkeypatch.setenv("SLURM_JOB_ID", "7")
        signal.signal(signal.SIGUSR2, requeue)
        signal.signal(signal.SIGTERM, lambda *_: None)
        pickle.loads(submitted.read_bytes()).function()

    before = {number: signal.getsignal(number) for number in (signal.SIGUSR2, signal.SIGTERM)}
    yield run
    for number, handler in before.items():
        signal.signal(number, handler)


def test_an_squeue_that_always_fails_ends_the_wait_with_the_jobs_id(script, pauses, tmp_path):
    script("squeue", "echo no controller >&2; exit 1")
    with pytest.raises(UserError, match=r"no controller.*job 7 may still be running"):
        Slurm().run([print], tmp_path)
    assert 120 < sum(pauses) < 600


def test_a_passing_failure_and_the_users_own_filter_do_not_end_the_wait(
    script, pauses, tmp_path, monkeypatch
):
    monkeypatch.setenv("SQUEUE_STATES", "PENDING")
    count = tmp_path / "count"
    count.write_text("0\n")
    script(
        "squeue",
        f'read n < "{count}"; echo $((n + 1)) > "{count}"\n'
        '[ $((n % 2)) = 1 ] && exit 1\n[ $n -lt 30 ] && [ -z "$SQUEUE_STATES" ] && echo 7; exit 0',
    )
    Slurm().run([print], tmp_path)
    assert count.read_text() == "31\n"


def needs_no_service():
    assert "WANDB_SERVICE" not in os.environ


def test_a_task_does_not_inherit_the_login_nodes_wandb_service(on_a_node, monkeypatch, cli):
    monkeypatch.setenv("WANDB_SERVICE", "of the login node")
    on_a_node(needs_no_service)


@pytest.mark.parametrize(
    ("shown", "requeues"),
    [
        ("JobState=RUNNING PreemptTime=None", 1),
        ("JobState=COMPLETING PreemptTime=2025-01-01T10:00:00", 1),
        ("JobState=COMPLETING PreemptTime=None", 0),
    ],
)
def test_sigterm_requeues_unless_the_job_was_cancelled(on_a_node, script, shown, requeues, cli):
    script("scontrol", f"echo {shown}")
    calls = []
    with pytest.raises(SystemExit) as stopped:
        on_a_node(partial(signal.raise_signal, signal.SIGTERM), lambda *_: calls.append(1))
    assert (len(calls), stopped.value.code) == (requeues, 143)


def test_a_refused_requeue_cannot_pass_for_the_jobs_own_failure(on_a_node, cli):
    def refuse(*_):
        raise UncompletedJobError("timed-out too many times")

    with pytest.raises(SystemExit, match="too many times"):
        on_a_node(partial(signal.raise_signal, signal.SIGUSR2), refuse)


def test_the_settings_of_executors_and_tracking_import_nothing_slow():
    slow = "{'torch', 'lightning', 'wandb', 'submitit'}"
    imports = "import sys, seizure_lightning.executors, seizure_lightning.tracking.tracker"
    code = f"{imports}; print(*{slow} & sys.modules.keys())"
    assert not subprocess.check_output([sys.executable, "-c", code]).strip()


def test_jobs_inherit_the_users_settings_and_nothing_of_an_allocation(
    script, tmp_path, monkeypatch
):
    own = {"SLURM_CONF": "/site/slurm.conf", "SBATCH_ACCOUNT": "eeg"}
    allocation = ["SLURM_JOB_ID", "SLURM_CPU_BIND", "SLURM_MEM_PER_CPU", "CUDA_VISIBLE_DEVICES"]
    for name, value in (own | dict.fromkeys(allocation, "1")).items():
        monkeypatch.setenv(name, value)
    seen = " ".join(f"${name}" for name in (*own, *allocation))
    script("sbatch", f'echo {seen} > "{tmp_path}/seen"; echo Submitted batch job 7')
    before = dict(os.environ)
    Slurm().run([print], tmp_path)
    assert (tmp_path / "seen").read_text().split() == list(own.values())
    assert dict(os.environ) == before
