"""Free the stages and frames that a folder's runs do not need, by what those runs have recorded.

Whatever is deleted can be made again, and is found missing by whoever wants it. So a `clean` that
is killed leaves nothing to mend. Where no record says that a file is spare, it stays.
"""

import re
import shutil
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field
from pathlib import Path

from filelock import FileLock, Timeout

from seizure_lightning.features.cache import FORMAT
from seizure_lightning.files.atomic import locked, read_record
from seizure_lightning.files.claims import Claims, claims_in, claims_lock
from seizure_lightning.files.identity import digest
from seizure_lightning.housekeeping.survey import (
    UNREADABLE,
    Space,
    files_in,
    fold_records,
    has_ended,
    runs_in,
    size_of,
    with_seeds,
)
from seizure_lightning.runs.folder import Record, Run

_OURS = re.compile(r"\.?([0-9a-f]{12,})\.")
"""A file of a stage or of an entry begins with its key. A user's own file would not."""
_STORES = ("*/fold-*/stages", "*/pretrained/stages")


@dataclass
class Cleaning:
    """`spare` and `kept` gather what it finds, and why."""

    folder: Path
    deletes: bool
    spare: list[Record] = field(default_factory=list)
    kept: list[Record] = field(default_factory=list)
    _space: Space = field(default_factory=Space)

    def runs(self) -> list[Run]:
        return [each for run in runs_in(self.folder) for each in with_seeds(run)]

    def caches(self) -> list[Path]:
        """Those that the runs name."""
        found = []
        for run in self.runs():
            with suppress(*UNREADABLE):
                found.append(Path(run.settings["cache"]))
        return found

    def stages(self) -> None:
        """A run may rest on a stage that only its neighbour holds, so all runs have a say."""
        runs = self.runs()
        needed = {key for run in runs for key in _stage_keys(run) or ()}
        for run in runs:
            stores = [x for pattern in _STORES for x in run.path.glob(pattern) if self._holds(x)]
            is_known = _stage_keys(run) is not None
            with self._holding(run.lock) if stores and is_known else nullcontext():
                # Work on it may have begun before we had the lock.
                if not is_known or (own := _stage_keys(run)) is None:
                    why = "does not record its stages" if has_ended(run) else "has not finished"
                    self._keep(f"Stages of a run that {why}", run.path, stores)
                    continue
                entries = (_by_key(store).items() for store in stores)
                spare = [
                    x for each in entries for key, x in each if key not in needed and key not in own
                ]
                self._free("Stages that no result rests on", run.path, spare)

    def frames(self, cache: Path) -> None:
        folder = cache / "frames"
        with self._holding(claims_lock(folder)) if folder.is_dir() else nullcontext():
            entries, claims = _by_key(folder), claims_in(folder)
            ended = self._ended(claims)
            live = [each for each in claims if each not in ended]
            unused = entries.keys() - _keys(live)
            older = {key for key in unused if _is_of_an_older_format(folder / f"{key}.json")}
            spare = {key for key in unused & _keys(ended) if not _is_being_made(folder, key)}
            for what, keys in (
                ("Frames of deleted runs or of changed files", spare - older),
                ("Frames in a format that is no longer read", older),
            ):
                self._free(what, folder, [entries[key] for key in sorted(keys)])
            for each in ended if self.deletes else ():
                if not each.keys & (unused - spare - older):
                    each.path.unlink()
        theirs = entries.keys() - unused - _keys(filter(self._is_here, live))
        unknown = unused - spare - older
        for what, keys in (
            ("Frames of runs in other folders", theirs),
            ("Frames that no run has recorded as its own", unknown),
        ):
            self._keep(what, folder, [path for key in keys for path in entries[key]])

    def _ended(self, claims: Sequence[Claims]) -> set[Claims]:
        """Those of this folder's runs that are gone, or that have gone on to newer files."""
        renamed = {(read_record(x.path / "results.json") or {}).get("run") for x in self.runs()}
        versions = defaultdict(list)
        for each in filter(self._is_here, claims):
            versions[each.run, each.patient].append(each)
        ended = set()
        for (path, _), same in versions.items():
            if path and _is_gone(path) and path.name not in renamed:
                ended |= set(same)
            elif path and has_ended(Run(path)):
                latest = max(each.path.stat().st_mtime_ns for each in same)
                ended |= {each for each in same if each.path.stat().st_mtime_ns < latest}
        return ended

    def _is_here(self, claims: Claims) -> bool:
        return claims.run is not None and claims.run.is_relative_to(self.folder.resolve())

    def _holds(self, path: Path) -> bool:
        """False if a symbolic link leads to it."""
        return path.resolve() == self.folder.resolve() / path.relative_to(self.folder)

    def _holding(self, lock: Path) -> AbstractContextManager[None]:
        return locked(lock, str(lock.parent)) if self.deletes else nullcontext()

    def _free(self, what: str, place: Path, groups: Iterable[Sequence[Path]]) -> None:
        paths = [path for group in groups for path in group]
        if not (files := [file for path in paths for file in files_in(path)]):
            return
        found = {"what": what, "folder": str(place), "bytes": self._space.freed_by(files)}
        self.spare.append(found | {"paths": list(map(str, paths))})
        for path in paths if self.deletes else ():
            _delete(path)

    def _keep(self, what: str, place: Path, paths: Sequence[Path]) -> None:
        if size := size_of(paths):
            self.kept.append({"what": what, "folder": str(place), "bytes": size})


def _stage_keys(run: Run) -> set[str] | None:
    """The stages that a run's results rest on. None unless it has ended, and every fold says."""
    with suppress(*UNREADABLE):
        records = fold_records(run) if has_ended(run) else [None]
        if all(x and x.pop("seal") == digest(x) for x in records):
            return {key for record in records for key in (record or {})["stages"]}
    return None


def _is_gone(run: Path) -> bool:
    """A link that leads nowhere may lead to a disk that is not mounted."""
    return not run.exists() and not any(map(Path.is_symlink, (run, *run.parents)))


def _by_key(folder: Path) -> dict[str, list[Path]]:
    """An entry's record comes last, as it tells a later `clean` what the other files are.

    Lock files stay, since two processes that lock two files of one name do not take turns.
    """
    found = defaultdict(list)
    for path in sorted(folder.glob("*"), key=lambda x: (x.suffix == ".json", x.name)):
        if (ours := _OURS.match(path.name)) and path.suffix != ".lock":
            found[ours[1]].append(path)
    return found


def _keys(claims: Iterable[Claims]) -> set[str]:
    return {key for each in claims for key in each.keys}


def _is_of_an_older_format(path: Path) -> bool:
    record = read_record(path) or {}
    return record.pop("seal", None) == digest(record) and record.get("format", FORMAT) < FORMAT


def _is_being_made(folder: Path, key: str) -> bool:
    """Work that is no part of a run, such as an export, makes no claims."""
    if not (lock := folder / f"{key}.lock").exists():
        return False
    try:
        with FileLock(lock, blocking=False):
            return False
    except (Timeout, PermissionError):
        return True


def _delete(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
