"""Where studies persist. A process keeps one storage open, for all the studies of its sweep."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock
from optuna.exceptions import StorageInternalError
from optuna.storages import BaseStorage, JournalStorage, RDBStorage
from optuna.storages.journal import JournalFileBackend
from sqlalchemy.exc import SQLAlchemyError

from seizure_lightning.errors import UserError

JOURNAL = "studies.journal"
DATABASE_ERRORS = (SQLAlchemyError, StorageInternalError)
_open: dict[Path | str, BaseStorage] = {}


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
    """Open it afresh, as it may have been replaced, and close the one that was open."""
    for earlier in _open.values():
        if isinstance(earlier, RDBStorage):
            earlier.remove_session()
            earlier.engine.dispose()
    _open.clear()
    place = _place(run_folder, url)
    _open[place] = _journal(place) if isinstance(place, Path) else _database(place)
    return _open[place]


def shared_storage(run_folder: Path, url: str | None) -> BaseStorage:
    """Each new storage would hold its own connections, or read the whole journal again."""
    return _open.get(_place(run_folder, url)) or open_storage(run_folder, url)


@contextmanager
def plain_database_errors() -> Iterator[None]:
    """By their kind alone, as their text may hold the URL's password."""
    try:
        yield
    except DATABASE_ERRORS as error:
        raise UserError(
            f"The database in storage failed ({type(error).__name__}). When it is back, run the "
            "same command again. Finished trials are kept."
        ) from error


def _place(run_folder: Path, url: str | None) -> Path | str:
    return run_folder.absolute() / JOURNAL if url is None else url


def _journal(path: Path) -> BaseStorage:
    try:
        return JournalStorage(JournalFileBackend(str(path), _JournalLock(path)))  # type: ignore[arg-type]
    except (ValueError, LookupError) as error:
        raise UserError(
            f"{path} is damaged ({error}). Move it away and run again: finished folds and "
            "trained backbones are kept."
        ) from error


def _database(url: str) -> BaseStorage:
    try:
        # A server may drop a connection that lay idle through a long training.
        storage = RDBStorage(url, engine_kwargs={"pool_pre_ping": True})
    except Exception as error:  # SQLAlchemy and each driver have their own
        raise UserError(
            f"The database in storage cannot be opened ({type(error).__name__}). Check the URL and "
            "that its driver is installed, or leave storage out to use a journal file."
        ) from error
    storage.engine.dispose()  # checking the schema takes a second connection, which would stay
    return storage
