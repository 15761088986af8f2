"""Files that appear whole or not at all, and locks that die with their process."""

import glob
import json
import logging
import os
import shutil
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from filelock import FileLock, Timeout

T = TypeVar("T")
_ON_WINDOWS = sys.platform == "win32"
_PAUSES_S = (0.01, 0.05, 0.2, 0.5, 1.0, 2.0)
_MAX_PATH = 260

log = logging.getLogger(__name__)


def _patiently(action: Callable[[], T]) -> T:
    """Windows refuses a file while a reader or a virus scanner has it, or it is being replaced."""
    for pause_s in _PAUSES_S if _ON_WINDOWS else ():
        try:
            return action()
        except PermissionError:
            time.sleep(pause_s)
    return action()


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which becomes `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        yield scratch
        _patiently(lambda: scratch.replace(path))
    except OSError as error:
        if error.errno and error.filename in (None, str(scratch)):
            error.filename, error.filename2 = str(path), None
            if _ON_WINDOWS and isinstance(error, PermissionError):
                error.strerror = f"{error.strerror}, or another program has it open"
            elif _ON_WINDOWS and len(str(scratch.absolute())) >= _MAX_PATH:
                error.strerror = f"{error.strerror}. Use a shorter path, or enable long paths"
        raise
    finally:
        scratch.unlink(missing_ok=True)


def remove_scratch(folder: Path, prefix: str = "") -> None:
    """Delete what killed writers left. The caller holds the lock on those files."""
    for leftover in folder.glob(f".{glob.escape(prefix)}*.part"):
        leftover.unlink(missing_ok=True)


def write_bytes(path: Path, content: bytes) -> None:
    with atomic(path) as scratch:
        scratch.write_bytes(content)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode("utf-8", errors="replace"))


def write_json(path: Path, document: object) -> None:
    write_text(path, json.dumps(document, indent=1, allow_nan=False) + "\n")


def read_record(path: Path) -> dict[str, Any] | None:
    """A JSON record of ours, or None if it is missing or damaged and must be made again."""
    try:
        record = json.loads(_patiently(path.read_bytes))
    except (FileNotFoundError, ValueError):
        return None
    return record if isinstance(record, dict) else None


def link_or_copy(source: Path, target: Path) -> None:
    """Give `target` the content of `source`, without more disk where the file system allows."""
    with atomic(target) as scratch:
        try:
            os.link(source, scratch)
        except OSError:
            shutil.copyfile(source, scratch)


@contextmanager
def locked(path: Path, waiting_for: str = "") -> Iterator[None]:
    """Hold the lock file `path`, and say so if that means waiting."""
    path.parent.mkdir(parents=True, exist_ok=True)
    lock = FileLock(path)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        if waiting_for:
            log.info("Waiting for another process, which is working on %s.", waiting_for)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
