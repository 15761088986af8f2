"""Data in memory is copied to the cache, under digests of its content, and read from there.

So the stages, workers and later commands find it as they find any other files.
"""

import os
import shutil
import tempfile
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self, cast

from seizure_lightning.errors import UserError, listing
from seizure_lightning.files.atomic import locked, read_record, write_json
from seizure_lightning.files.disk import check_room
from seizure_lightning.files.documents import check_format
from seizure_lightning.files.identity import digest
from seizure_lightning.sources.base import Source

FORMAT = 1
_DATE_S = 946_684_800
"""A copy that is written again has the same date, and so keeps its identity."""


class Piece(NamedTuple):
    """One file of the copy."""

    name: str
    """A folder that is named by the content, and the file in it."""
    size_bytes: int
    write: Callable[[Path], None]


Index = dict[str, Any]
"""Under "patients", what describes each one, as JSON values."""


class Given(ABC):
    """The user's own objects, which may still change."""

    @abstractmethod
    def read(self) -> tuple[Index, list[Piece]]:
        """What they hold now."""

    def store(self, folder: Path) -> str:
        """Write what is missing of the copy, and return the digest of the whole."""
        index, pieces = self.read()
        content = digest(FORMAT, list(index["patients"]), index)
        with locked(folder / ".lock", "the copy of data in memory"):
            missing = [piece for piece in pieces if not (folder / piece.name).is_file()]
            check_room(folder, sum(piece.size_bytes for piece in missing), "The data's copies")
            for piece in missing:
                _write(folder / piece.name, piece.write)
            listed = {"format": FORMAT, "files": [piece.name for piece in pieces]}
            write_json(folder / f"{content}.json", listed | index)
        return content


def _write(path: Path, write: Callable[[Path], None]) -> None:
    """The folder appears whole, as a writer may split its file into several."""
    scratch = path.parent.with_name(".part")
    for folder in (scratch, path.parent):
        shutil.rmtree(folder, ignore_errors=True)
    scratch.mkdir()
    write(scratch / path.name)
    for file in scratch.iterdir():
        os.utime(file, (_DATE_S, _DATE_S))
    scratch.replace(path.parent)


@dataclass(kw_only=True)
class InMemory(Source, ABC):
    """Data that was given as Python objects.

    Args:
        content: The digest under which the cache holds its copy. `load_experiment` sets it.
    """

    content: str = ""

    given = cast(Given | None, None)  # no field, as settings hold only its digest

    @classmethod
    def of(cls, given: Given, settings: Mapping[str, Any]) -> Self:
        known = [each.name for each in fields(cls) if each.name not in ("root", "content")]
        if odd := [name for name in settings if name not in known]:
            raise UserError(f"{odd[0]} is not a setting of this source. Use {listing(known, 20)}.")
        source = cls(**settings)
        source.given = given
        return source

    def with_cache(self, cache: Path) -> Self:
        return replace(self, root=str(copies_in(cache)))

    @cached_property
    def index(self) -> Index:
        content = self.given.store(self.folder) if self.given else self.content
        index = read_record(self.folder / f"{content}.json")
        if not (index and all((self.folder / name).is_file() for name in index["files"])):
            raise UserError(
                f"The data was given in memory, and {self.folder} holds no whole copy of it. Give "
                "it to load_experiment again, with sources.from_mne or sources.from_dataframe."
            )
        check_format(self.folder / f"{content}.json", index, FORMAT)
        return index

    @cached_property
    def folder(self) -> Path:
        """Outside an experiment there is no cache, so the copy lasts as long as this object."""
        if not self.given:
            return super().folder
        folder = tempfile.mkdtemp()
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        return Path(folder)

    def available(self) -> list[str]:
        return list(self.index["patients"])

    def how_to_get(self, missing: list[str]) -> str:
        return "Give data in memory with sources.from_mne or sources.from_dataframe."

    def is_simulated(self) -> bool:
        return bool(self.index["simulated"])


def copies_in(cache: Path) -> Path:
    return cache / "memory"


def by_patient(data: Any, kind: type, call: str) -> dict[str, list[Any]]:
    """Each patient's objects, from a mapping whose values are one of `kind` or several."""
    example = f'Call {call}({{"p1": [first, second]}}), with a {kind.__name__} for each recording.'
    if not isinstance(data, Mapping) or not data:
        raise UserError(f"{call} got {type(data).__name__}, and no dict of patients. {example}")
    found = {str(k): list(x) if isinstance(x, list | tuple) else [x] for k, x in data.items()}
    for name, things in found.items():
        if odd := [type(x).__name__ for x in things or [None] if not isinstance(x, kind)]:
            raise UserError(f"{call}: {name} has {listing(dict.fromkeys(odd))}. {example}")
    if len(found) < len(data) or not all(name.strip() for name in found):
        raise UserError(f"{call}: the patients' names must differ as text, and not be empty.")
    return found
