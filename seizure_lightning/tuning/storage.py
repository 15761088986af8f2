"""Where studies persist."""

import os
from pathlib import Path

from filelock import FileLock
from optuna.storages import BaseStorage, JournalStorage, RDBStorage
from optuna.storages.journal import JournalFileBackend

from seizure_lightning.errors import UserError

JOURNAL = "studies.journal"


class _JournalLock:
    """Optuna's own lock outlives a killed worker. This one does not, and mends its last line."""

    def __init__(self, journal: Path) -> None:
        self._journal, self._lock = journal, FileLock(journal.with_name(f".{journal.name}.lock"))

    def acquire(self) -> bool:
        self._lock.acquire()
        with self._journal.open("r+b") as file:
            size = file.seek(0, os.SEEK_END)
            file.seek(max(size - 1, 0))
            if file.read() not in (b"", b"\n"):
                file.seek(0)
                file.truncate(file.read().rfind(b"\n") + 1)
        return True

    def release(self) -> None:
        self._lock.release()


def open_storage(run_folder: Path, url: str | None) -> BaseStorage:
    if url is None:
        path = run_folder / JOURNAL
        try:
            return JournalStorage(JournalFileBackend(str(path), _JournalLock(path)))  # type: ignore[arg-type]
        except (ValueError, LookupError) as error:
            raise UserError(
                f"{path} is damaged ({error}). Move it away and run again: finished folds and "
                "trained backbones are kept."
            ) from error
    try:
        return RDBStorage(url)
    except Exception as error:  # SQLAlchemy and each driver have their own
        raise UserError(
            f"The database in storage cannot be opened ({type(error).__name__}). Check the URL and "
            "that its driver is installed, or leave storage out to use a journal file."
        ) from error
