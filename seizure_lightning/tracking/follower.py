"""Sending folds while a run goes on. W&B is a view, so its failures never stop the run."""

import logging
import threading
import time
from collections.abc import Callable
from math import inf
from pathlib import Path

from seizure_lightning.files.atomic import read_record
from seizure_lightning.runs.folder import Run
from seizure_lightning.tracking.entries import Entries
from seizure_lightning.tracking.sender import Sender, sync_command

RETRY_S = 300.0
"""After a failure W&B is left alone for this long, so an outage costs the run one wait."""
_POLL_S = (0.25, 10.0)

log = logging.getLogger(__name__)


class Follower:
    """A thread of the process that launched the run. Jobs only write files."""

    def __init__(self, sender: Sender, folder: Path) -> None:
        self._sender, self._folder = sender, folder
        self._waiting: dict[tuple[Run, str, int], int | None] = {}
        self._finished: list[Run] = []
        self._failed_at = -inf
        self._ended, self._aborted = threading.Event(), False
        self._thread = threading.Thread(target=self._follow, daemon=True)
        self._thread.start()

    def add(self, run: Run) -> None:
        """Send each of the run's folds once its scores.json is written."""
        for patient in (read_record(run.path / "plan.json") or {}).get("patients", ()):
            for fold in range(len(patient["folds"])):
                self._waiting[run, patient["id"], fold] = _written_at(run, patient["id"], fold)

    def complete(self, run: Run) -> None:
        """Send the rest of a run whose results are written."""
        self._finished.append(run)

    def close(self) -> None:
        self._ended.set()
        self._thread.join()
        self._sender.close()
        if self._failed_at > -inf and not self._finished:
            log.info("W&B is back, and has the whole run.")

    def abort(self) -> None:
        self._aborted = True
        self._ended.set()
        self._sender.abandon()  # which wakes the thread if it is waiting for W&B
        self._thread.join(2)
        self._sender.abandon()

    def _follow(self) -> None:
        pause_s = _POLL_S[0]
        while not self._ended.wait(pause_s):
            self._attempt(self._send_folds)
            self._attempt(self._send_finished)
            pause_s = min(pause_s * 1.2, _POLL_S[1])
        self._attempt(self._send_finished)

    def _send_folds(self) -> None:
        new = [fold for fold, before in self._waiting.copy().items() if _is_new(fold, before)]
        for run in dict.fromkeys(run for run, _, _ in new):
            entries, folds = Entries(run), [fold for fold in new if fold[0] == run]
            found = [entries.fold(patient, fold) for _, patient, fold in folds]
            self._sender.send(run, list(filter(None, found)), whole=False)
            for fold in folds:
                del self._waiting[fold]

    def _send_finished(self) -> None:
        while self._finished:
            run = self._finished[0]
            self._sender.send(run, Entries(run).finished(), whole=True)
            del self._finished[0]

    def _attempt(self, send: Callable[[], None]) -> None:
        if self._aborted or time.monotonic() - self._failed_at < RETRY_S:
            return
        try:
            send()
        except Exception as error:
            self._sender.abandon()
            if self._failed_at == -inf and not self._aborted:
                log.warning(
                    "W&B failed (%s). The run goes on, and its folder has everything. Send it "
                    "later with: %s",
                    error,
                    sync_command(self._folder),
                )
            self._failed_at = time.monotonic()


def _written_at(run: Run, patient: str, fold: int) -> int | None:
    try:
        return (run.fold_folder(patient, fold) / "scores.json").stat().st_mtime_ns
    except OSError:
        return None


def _is_new(fold: tuple[Run, str, int], before: int | None) -> bool:
    return _written_at(*fold) not in (None, before)
