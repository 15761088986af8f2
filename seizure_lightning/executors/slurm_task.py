"""A job on a compute node, and how it answers SLURM's signals."""

import os
import re
import signal
import subprocess
from dataclasses import dataclass
from types import FrameType
from typing import Any

from seizure_lightning.executors.local import Job, prepare_worker


@dataclass(frozen=True)
class Task:
    job: Job
    threads: int

    def __call__(self) -> None:
        _handle_signals()
        # The address of a W&B service on the login node, if the caller has a run of their own.
        os.environ.pop("WANDB_SERVICE", None)
        prepare_worker(self.threads)
        self.job()

    def checkpoint(self) -> Any:
        """submitit calls this on pre-emption and timeout. The job resumes from the run folder."""
        from submitit.helpers import DelayedSubmission

        return DelayedSubmission(self)


def _handle_signals() -> None:
    """submitit requeues on its warning signal, and ignores SIGTERM, which may be the only one."""
    from submitit import JobEnvironment

    warning = signal.Signals[f"SIG{JobEnvironment.USR_SIG}"]
    requeue = signal.getsignal(warning)
    if not callable(requeue):
        return

    def leave(number: int, frame: FrameType | None) -> None:
        for each in (warning, signal.SIGTERM):  # requeueing sends another
            signal.signal(each, signal.SIG_IGN)
        try:
            if number == warning or _is_preempted():
                requeue(warning, frame)
        except Exception as error:  # it would surface inside the job, as the job's own failure
            raise SystemExit(str(error)) from error
        raise SystemExit(128 + number)

    signal.signal(warning, leave)
    signal.signal(signal.SIGTERM, leave)


def _is_preempted() -> bool:
    """scancel sends SIGTERM too, but only after it has ended the job."""
    from submitit import JobEnvironment

    words = ["scontrol", "show", "job", JobEnvironment().job_id]
    shown = subprocess.check_output(words, text=True, errors="replace", timeout=20)
    return bool(re.search(r"\bJobState=RUNNING\b|\bPreemptTime=(?!None)", shown))
