"""Which runs use which entries of a cache. The record lies in the cache, which runs may share."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from seizure_lightning.files.atomic import locked, write_text
from seizure_lightning.files.identity import digest

CLAIMS_FORMAT = 1


@dataclass(frozen=True)
class Claims:
    """The entries that one run has used for one version of one patient's files."""

    path: Path
    run: Path | None
    """None if the record cannot be understood."""
    patient: str
    keys: frozenset[str]


@dataclass(frozen=True)
class _Claimant:
    heading: dict[str, object]
    claimed: dict[Path, set[str]] = field(default_factory=dict)

    def claim(self, folder: Path, key: str) -> None:
        if key in self.claimed.get(folder, ()):
            return
        path = folder / "claims" / f"{digest(self.heading)}.txt"
        with locked(claims_lock(folder)):
            if not path.exists():
                write_text(path, json.dumps(self.heading))
            if folder not in self.claimed:
                path.touch()  # the latest version of a patient's files is the one in use
                self.claimed[folder] = set(_read(path).keys)
            if key not in self.claimed[folder]:
                with path.open("a", encoding="utf-8") as file:
                    file.write(f"\n{key}")
        self.claimed[folder].add(key)


_claimant: ContextVar[_Claimant | None] = ContextVar("claimant", default=None)


@contextmanager
def claiming(run: Path, patient: str, version: str) -> Iterator[None]:
    """Inside this, `claim` speaks for the run."""
    heading = {"format": CLAIMS_FORMAT, "run": str(run), "patient": patient, "version": version}
    token = _claimant.set(_Claimant(heading))
    try:
        yield
    finally:
        _claimant.reset(token)


def claim(entry: Path) -> None:
    """Call this before looking for the file `entry`. From then on, `clean` leaves it alone."""
    if claimant := _claimant.get():
        with suppress(OSError):  # a read-only cache still serves its entries
            claimant.claim(entry.parent, entry.stem)


def claims_lock(folder: Path) -> Path:
    """Whoever holds it sees every claim on the entries in `folder`, and no new one is made."""
    return folder / "claims" / ".lock"


def claims_in(folder: Path) -> list[Claims]:
    return [_read(path) for path in sorted(folder.glob("claims/[!.]*.txt"))]


def _read(path: Path) -> Claims:
    first, *keys = path.read_text("utf-8", errors="replace").splitlines() or [""]
    with suppress(ValueError, KeyError, TypeError):
        heading = json.loads(first)
        if heading["format"] == CLAIMS_FORMAT:
            return Claims(path, Path(heading["run"]), heading["patient"], frozenset(keys))
    return Claims(path, None, "", frozenset(keys))
