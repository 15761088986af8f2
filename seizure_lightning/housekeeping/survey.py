"""The runs in a folder: their states, scores and sizes. Nothing here writes."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from seizure_lightning.errors import UserError
from seizure_lightning.files.atomic import read_record
from seizure_lightning.files.dotted import flattened
from seizure_lightning.runs.at_work import is_running, is_settled
from seizure_lightning.runs.folder import Record, Run
from seizure_lightning.wording.display import CONTROLS

UNREADABLE = (UserError, OSError, KeyError, TypeError, AttributeError)
"""What a damaged file of a run, or one of a later release, may raise."""
_DEPTH = 3
_MEANS = ("auc", "auc_pooled", *CONTROLS, "forecast_skill")
_POOLED = (
    "predicted",
    "seizures",
    "sensitivity",
    "fpr_per_hour",
    "above_chance",
    "auc_folds",
    "scored_folds",
)


def folder_of_runs(path: str | Path) -> Path:
    folder = Path(path).expanduser()
    if not folder.is_dir():
        raise UserError(f"{folder} is no folder. Give the one that fit writes into, its `out`.")
    if _is_run(folder):
        raise UserError(f"{folder} is one run. Give the folder that holds it, {folder.parent}.")
    return folder


def runs_in(folder: Path, depth: int = _DEPTH) -> list[Run]:
    """Also those in subfolders, but not the runs of a run's seeds."""
    found = []
    with suppress(PermissionError, FileNotFoundError):
        for path in sorted(filter(Path.is_dir, folder.iterdir())):
            if _is_run(path):
                found.append(Run(path))
            elif depth > 1 and not path.name.startswith("."):
                found += runs_in(path, depth - 1)
    return found


def with_seeds(run: Run) -> list[Run]:
    return [run, *runs_in(run.path, 1)]


def _is_run(path: Path) -> bool:
    return all(os.path.isfile(path / x) for x in ("config.yaml", "plan.json"))  # noqa: PTH113


def fold_records(run: Run) -> list[Record | None]:
    """Of every planned fold, as stored. None for a fold that has not finished."""
    patients = (read_record(run.path / "plan.json") or {})["patients"]
    folders = (run.fold_folder(x["id"], k) for x in patients for k in range(len(x["folds"])))
    return [read_record(folder / "scores.json") for folder in folders]


def has_ended(run: Run) -> bool:
    return is_settled(run) and (run.path / "results.json").is_file()


def files_in(path: Path) -> Iterator[Path]:
    """The file itself, or those in a folder. A symbolic link is a file, and is not followed."""
    if path.is_symlink() or not path.is_dir():
        yield path
        return
    with suppress(OSError):
        for each in list(path.iterdir()):
            yield from files_in(each)


class Space:
    """The bytes that deleting files frees. A file with hard links counts with the last of them."""

    def __init__(self) -> None:
        self._links: dict[tuple[int, int], int] = {}
        self._seen: Counter[tuple[int, int]] = Counter()

    def freed_by(self, files: Iterable[Path]) -> int:
        total = 0
        for status in _statuses(files):
            inode = (status.st_dev, status.st_ino)
            self._seen[inode] += 1
            is_last = self._seen[inode] >= self._links.setdefault(inode, status.st_nlink)
            total += status.st_size * is_last
        return total


def size_of(paths: Iterable[Path]) -> int:
    """Hard links to one file count once."""
    statuses = _statuses(file for path in paths for file in files_in(path))
    return sum({(x.st_dev, x.st_ino or k): x.st_size for k, x in enumerate(statuses)}.values())


def _statuses(files: Iterable[Path]) -> Iterator[os.stat_result]:
    for file in files:
        with suppress(OSError):  # a running fit's scratch files come and go
            yield file.lstat()


def described(run: Run) -> Record:
    """A run's row in `list`. Only one that has ended shows scores, as others' may be stale."""
    row: Record = {"run": str(run.path), "state": "unreadable", "note": None}
    row |= dict.fromkeys(("model", "folds_done", "folds_planned", "simulated", "leaky"))
    row |= dict.fromkeys((*_MEANS, *_POOLED)) | {"bytes": size_of([run.path.resolve()])}
    try:
        settings = flattened(run.settings)
        row["model"] = settings["model"]
        if any(map(is_running, with_seeds(run))):
            return row | _progress(run, settings) | {"state": "running"}
        if not all(map(has_ended, with_seeds(run))):
            return row | _progress(run, settings) | {"state": "unfinished"}
        return row | _scores(run.results)
    except UNREADABLE as error:
        return row | {"note": str(error) if isinstance(error, UserError) else "A file is damaged."}


def _progress(run: Run, settings: Record) -> Record:
    plan = read_record(run.path / "plan.json") or {}
    records = [record for each in with_seeds(run) for record in fold_records(each)]
    return {key: plan[key] for key in ("simulated", "leaky")} | {
        "folds_done": sum(bool(record and not record["failed"]) for record in records),
        "folds_planned": len(fold_records(run)) * len(settings.get("seeds") or [0]),
    }


def _scores(results: Record) -> Record:
    statuses = {fold["status"] for patient in results["patients"] for fold in patient["folds"]}
    state = (
        "finished" if statuses == {"done"} else "with failures" if "done" in statuses else "failed"
    )
    return (
        {"state": "unfinished" if "missing" in statuses else state}
        | {key: results[key] for key in ("folds_done", "folds_planned", "simulated", "leaky")}
        | {key: results["mean"].get(key) for key in _MEANS}
        | {key: results["pooled"].get(key) for key in _POOLED}
    )
