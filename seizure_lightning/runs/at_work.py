"""Whether some process is working on a run, or was stopped while it did.

A process holds a lock on a mark in the run's folder, and removes the mark when it has finished.
The lock dies with the process, so a mark that nobody holds tells of an interruption.
"""

import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock

from seizure_lightning.files.atomic import locked
from seizure_lightning.files.claims import claiming
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.runs.folder import Run

_MARK = ".at-work-"


@contextmanager
def at_work(run: Run) -> Iterator[None]:
    """Around all that a run has left to do. Once that is done, no interruption counts any more."""
    with _marked(run):
        yield
    with locked(run.lock):
        for mark in _marks(run):
            if not _is_held(mark):
                _remove(mark)


@contextmanager
def working_on(run: Run, plan: PatientPlan) -> Iterator[None]:
    """Around one job, which may outlive the command that began the run."""
    with _marked(run), claiming(run.path.resolve(), plan.id, plan.files_key):
        yield


def is_running(run: Run) -> bool:
    """While the caller holds `run.lock`, no work can begin."""
    return any(map(_is_held, _marks(run)))


def is_settled(run: Run) -> bool:
    """True if all work that was begun on it has come to its end."""
    return not _marks(run)


@contextmanager
def _marked(run: Run) -> Iterator[None]:
    mark = run.path / f"{_MARK}{uuid.uuid4().hex[:8]}"
    with ExitStack() as held:
        with locked(run.lock):
            held.enter_context(locked(_lock_of(mark)))
            mark.touch()
        yield
    _remove(mark)


def _marks(run: Run) -> list[Path]:
    return list(run.path.glob(_MARK + "?" * 8))


def _lock_of(mark: Path) -> Path:
    """A file of its own, as filelock may remove the file that it releases."""
    return mark.with_name(f"{mark.name}.lock")


def _remove(mark: Path) -> None:
    mark.unlink(missing_ok=True)
    _lock_of(mark).unlink(missing_ok=True)


def _is_held(mark: Path) -> bool:
    """Also true if we may not try the lock."""
    try:
        with FileLock(_lock_of(mark), blocking=False):
            return False
    except OSError:  # filelock's Timeout is one
        return True
