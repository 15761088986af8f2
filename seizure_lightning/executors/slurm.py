"""Folds as a SLURM job array, through submitit."""

import logging
import os
import re
import shutil
import subprocess
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from seizure_lightning.errors import UserError, require, within
from seizure_lightning.executors.local import Executor, Job
from seizure_lightning.executors.slurm_task import Task

_MAX_ARRAY = 1000
"""SLURM's usual MaxArraySize."""
_POLL_S = (1.0, 30.0)
_MAX_FAILURES = 12
"""Of squeue in a row. With the pauses that is some minutes, in which a controller can restart."""
_USERS_OWN = re.compile(
    r"SLURM_(CONF|CONF_SERVER|JWT|CLUSTERS|ACCOUNT|PARTITION|QOS)|SUBMITIT_PREEMPT_SIGNAL"
    r"|SBATCH_(?!(CPU|MEM)_BIND).*"
)
"""What finds the cluster, and the user's defaults for sbatch. No allocation sets these."""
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
            tasks = [Task(job, self.cpus) for job in jobs[first : first + _MAX_ARRAY]]
            try:
                with _outside_any_allocation():
                    submitted += executor.submit_array(tasks)
            except FailedJobError as error:
                raise UserError(f"sbatch refused the jobs: {error} Check executor.*.") from error
        arrays = {job.job_id.partition("_")[0] for job in submitted}
        log.info("Submitted SLURM job %s. Logs are in %s.", ", ".join(arrays), executor.folder)
        _wait(arrays, [job.paths.result_pickle for job in submitted])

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


@contextmanager
def _outside_any_allocation() -> Iterator[None]:
    """A job would inherit the CPU binding, the memory and the GPUs of the one that submits it."""
    from submitit.helpers import clean_env

    own = {key: value for key, value in os.environ.items() if _USERS_OWN.fullmatch(key)}
    with clean_env(["CUDA_VISIBLE_DEVICES"] if "SLURM_JOB_ID" in os.environ else []):
        os.environ.update(own)
        yield


def _wait(arrays: set[str], results: Sequence[Path]) -> None:
    """By squeue, since sacct needs accounting, without which submitit misses a cancelled job."""
    pause_s, failures = _POLL_S[0], 0
    while True:
        try:
            if not arrays & _queued():
                return
            failures = 0
        except (OSError, subprocess.SubprocessError) as error:
            if all(path.exists() for path in results):
                return
            failures += 1
            reason = (getattr(error, "stderr", None) or str(error)).strip()
            if failures == _MAX_FAILURES:
                raise UserError(
                    f"squeue failed {failures} times in a row ({reason}). SLURM job "
                    f"{', '.join(sorted(arrays))} may still be running. When it has ended, run the "
                    "same command again to collect the results."
                ) from error
            if failures == 1:
                log.warning("squeue failed, and will be tried again: %s", reason)
        time.sleep(pause_s)
        pause_s = min(pause_s * (2 if failures else 1.05), _POLL_S[1])


def _queued() -> set[str]:
    # Users' own SQUEUE_STATES and the like would hide jobs, as would a hidden partition.
    environment = {key: x for key, x in os.environ.items() if not key.startswith("SQUEUE_")}
    listed = subprocess.run(
        ["squeue", "--me", "--all", "--noheader", "--format=%F"],
        env=environment,
        capture_output=True,
        text=True,
        check=True,
        timeout=120,
    )
    return set(listed.stdout.split())
