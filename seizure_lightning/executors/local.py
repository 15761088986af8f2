"""Folds on this machine."""

import logging
import multiprocessing
import os
import sys
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from itertools import cycle
from multiprocessing.context import SpawnContext, SpawnProcess
from pathlib import Path
from typing import Any, ClassVar

from seizure_lightning import progress
from seizure_lightning.cli import log_to_stderr
from seizure_lightning.errors import require, within

Job = Callable[[], None]
_VISIBLE = "CUDA_VISIBLE_DEVICES"

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Executor(ABC):
    """Runs jobs, and returns when none is left running."""

    local: ClassVar[bool] = False
    """True if jobs run in this process, and so on the code that it has loaded."""

    @abstractmethod
    def run(self, jobs: Sequence[Job], run_folder: Path) -> None: ...


@dataclass(frozen=True, kw_only=True)
class Serial(Executor):
    """One fold after another, in this process."""

    local = True

    def run(self, jobs: Sequence[Job], run_folder: Path) -> None:
        for job in progress.parts(jobs):
            job()


@dataclass(frozen=True, kw_only=True)
class Processes(Executor):
    """Several folds at a time. The workers share out the cores, and the GPUs in turn.

    Args:
        workers: By default one for each GPU, or else for each core up to 8.
    """

    workers: int | None = None

    def __post_init__(self) -> None:
        require(within("executor.workers", 1 if self.workers is None else self.workers, 1, 1024))

    def run(self, jobs: Sequence[Job], run_folder: Path) -> None:
        cores, gpus = _cores(), _gpus()
        workers = min(self.workers or len(gpus) or min(cores, 8), len(jobs))
        if sys.platform == "win32":
            workers = min(workers, 61)  # the most that a pool can wait for there
        threads = max(cores // workers, 1)
        with ProcessPoolExecutor(workers, _GpusInTurn(gpus), _start_worker, (threads,)) as pool:
            finished = as_completed([pool.submit(job) for job in jobs])
            try:
                for _ in progress.parts(jobs):
                    next(finished).result()
            except BrokenProcessPool:
                log.warning(
                    "A worker died, perhaps for lack of memory. Try fewer executor.workers. A "
                    'script of your own must start its run under `if __name__ == "__main__":`.'
                )
            finally:
                pool.shutdown(cancel_futures=True)


def _cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _gpus() -> list[str]:
    import torch  # slow to import, and `plan` needs only the executors' settings

    count = torch.cuda.device_count()
    visible = os.environ.get(_VISIBLE)
    return visible.split(",")[:count] if visible else [str(index) for index in range(count)]


def prepare_worker(threads: int) -> None:
    """Set up a process that was started to run jobs."""
    import torch

    torch.set_num_threads(threads)
    log_to_stderr()


class _Worker(SpawnProcess):
    """Is born with its GPU. A worker imports the user's script first, which may start CUDA."""

    gpu: str | None = None

    def start(self) -> None:
        before = os.environ.get(_VISIBLE)
        _show_gpus(self.gpu or before)
        try:
            super().start()
        finally:
            _show_gpus(before)

    def run(self) -> None:
        if self.gpu:  # again, as the script may have set the variable for the whole run
            _show_gpus(self.gpu)
        super().run()


class _GpusInTurn(SpawnContext):
    def __init__(self, gpus: list[str]) -> None:
        self._gpus = cycle(gpus)

    def Process(self, **arguments: Any) -> _Worker:  # type: ignore[override]
        worker = _Worker(**arguments)
        worker.gpu = next(self._gpus, None)
        return worker


def _show_gpus(gpus: str | None) -> None:
    if gpus is None:
        os.environ.pop(_VISIBLE, None)
    else:
        os.environ[_VISIBLE] = gpus


def _start_worker(threads: int) -> None:
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    prepare_worker(threads)
    threading.Thread(target=_die_with_parent, daemon=True).start()


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
