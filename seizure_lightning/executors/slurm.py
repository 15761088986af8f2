"""Folds as a SLURM job array, through submitit."""

import logging
import re
import shutil
import subprocess
import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from seizure_lightning.errors import UserError, require, within
from seizure_lightning.executors.local import Executor, Job, prepare_worker

_MAX_ARRAY = 1000
"""SLURM's usual MaxArraySize."""
_POLL_S = (1.0, 30.0)
log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Slurm(Executor):
    """One array task for each fold. `out`, `cache` and the data must be on a shared disk.

    Args:
        partition: The cluster's default if null.
        timeout_min: A task that reaches it is requeued, and goes on from its last saved epoch.
        cpus: Cores for each task.
        gpus: GPUs for each task: 0 or 1.
        memory_gb: Memory for each task; the cluster's default if null.
        max_parallel: The most tasks that run at once.
        options: More sbatch options, such as account or constraint.
    """

    partition: str | None = None
    timeout_min: int = 240
    cpus: int = 1
    gpus: int = 0
    memory_gb: int | None = None
    max_parallel: int = 64
    options: dict[str, str | int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        words = [self.partition or "", *map(str, self.options.values())]
        require(
            within("executor.timeout_min", self.timeout_min, 1, 10**6),
            within("executor.cpus", self.cpus, 1, 4096),
            within("executor.gpus", self.gpus, 0, 1),
            within("executor.max_parallel", self.max_parallel, 1, 10**6),
            (
                all(word.isprintable() for word in words)
                and all(re.fullmatch(r"[a-z][a-z_-]*", key) for key in self.options),
                "executor.partition and executor.options go into a job script. Give each on one "
                "line, and name options as sbatch does, without the leading dashes.",
            ),
        )

    def run(self, jobs: Sequence[Job], run_folder: Path) -> None:
        executor = self._executor(run_folder / "slurm")
        from submitit.core.utils import FailedJobError

        submitted = []
        for first in range(0, len(jobs), _MAX_ARRAY):
            tasks = [_Task(job, self.cpus) for job in jobs[first : first + _MAX_ARRAY]]
            try:
                submitted += executor.submit_array(tasks)
            except FailedJobError as error:
                raise UserError(f"sbatch refused the jobs: {error} Check executor.*.") from error
        arrays = {job.job_id.partition("_")[0] for job in submitted}
        log.info("Submitted SLURM job %s. Logs are in %s.", ", ".join(arrays), executor.folder)
        pause_s = _POLL_S[0]
        while _is_queued(arrays):
            time.sleep(pause_s)
            pause_s = min(pause_s * 1.05, _POLL_S[1])

    def _executor(self, folder: Path) -> Any:
        try:
            import submitit
        except ImportError as error:
            raise UserError('Slurm needs submitit: pip install ".[slurm]".') from error
        if not shutil.which("sbatch"):
            raise UserError("sbatch is not on the PATH. Run on a login node, or use Processes.")
        if re.search(r"[%\\'\"]", str(folder)) or not str(folder).isprintable():
            raise UserError(
                f"SLURM cannot log to {folder}. Set out to a path without % \\ or quotes."
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            executor = submitit.SlurmExecutor(folder, max_num_timeout=20)
        chosen = {
            "partition": self.partition,
            "gres": "gpu:1" if self.gpus else None,
            "mem": f"{self.memory_gb}G" if self.memory_gb else None,
        }
        executor.update_parameters(
            job_name="seizure_lightning",
            time=self.timeout_min,
            cpus_per_task=self.cpus,
            array_parallelism=self.max_parallel,
            signal_delay_s=min(90, 20 * self.timeout_min),
            additional_parameters=dict(self.options),
            **{key: value for key, value in chosen.items() if value},
        )
        return executor


@dataclass(frozen=True)
class _Task:
    job: Job
    threads: int

    def __call__(self) -> None:
        prepare_worker(self.threads)
        self.job()

    def checkpoint(self) -> Any:
        """submitit calls this on pre-emption and timeout. The job resumes from the run folder."""
        from submitit.helpers import DelayedSubmission

        return DelayedSubmission(self)


def _is_queued(arrays: set[str]) -> bool:
    """By squeue, since sacct needs accounting, without which submitit misses a cancelled job."""
    listed = subprocess.run(
        ["squeue", "--me", "--noheader", "--format=%F"], capture_output=True, text=True, check=False
    )
    if listed.returncode:
        log.warning("squeue failed, and will be tried again: %s", listed.stderr.strip())
    return bool(listed.returncode or arrays & set(listed.stdout.split()))
