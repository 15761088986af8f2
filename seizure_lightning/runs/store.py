"""Where a fold keeps the products of its stages, each under the digest of what made it."""

import glob
import json
from collections import OrderedDict
from collections.abc import Callable, Hashable
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

from seizure_lightning.files.atomic import (
    link_or_copy,
    locked,
    remove_scratch,
    write_bytes,
    write_text,
)
from seizure_lightning.files.identity import checksum
from seizure_lightning.runs.folder import Run

T = TypeVar("T")
STAGE_FORMAT = 1
_REMEMBERED = 256
Former = Callable[[], str | None]
"""Gives the name under which an earlier release stored the same product, if it has one."""


def _none() -> None:
    return None


class StageStore:
    """`<run>/<patient>/fold-<k>/stages/`. It also finds what neighbouring runs have made."""

    def __init__(self, fold_folder: Path) -> None:
        self.folder, self.run = fold_folder / "stages", Run(fold_folder.parents[1])
        self._memory: OrderedDict[Hashable, Any] = OrderedDict()

    def file(self, name: str, make: Callable[[], bytes], former: Former = _none) -> Path:
        """The path of a sound file, for which `make` is the last resort."""
        path = self.folder / name
        with locked(self.folder / f".{name}.lock"):
            if not _is_sound(path):
                remove_scratch(self.folder, name)
                if not (self._took(name, path) or self._took(former(), path)):
                    write_bytes(path, make())
                write_text(_sum_of(path), checksum(path) or "")
        return path

    def json(self, name: str, make: Callable[[], Any], former: Former = _none) -> Any:
        def former_file() -> str | None:
            return f"{found}.json" if (found := former()) else None

        path = self.file(f"{name}.json", lambda: json.dumps(make()).encode(), former_file)
        return json.loads(path.read_bytes())

    def remember(self, key: Hashable, make: Callable[[], T]) -> T:
        """For what is cheap enough to lose, and dear enough not to redo in every trial."""
        if key not in self._memory:
            self._memory[key] = make()
            if len(self._memory) > _REMEMBERED:
                self._memory.popitem(last=False)
        self._memory.move_to_end(key)
        return self._memory[key]

    def _took(self, name: str | None, path: Path) -> bool:
        with suppress(FileNotFoundError):  # `clean` may have been quicker
            if twin := name and self.find(name):
                link_or_copy(twin, path)
                return True
        return False

    def find(self, name: str) -> Path | None:
        """A sound file of this name, here or in the same place of a neighbouring run."""
        runs = self.run.path.parent
        runs = runs.parent if (runs / "config.yaml").is_file() else runs  # one of several seeds
        inside = glob.escape(str(Path(*self.folder.parts[-3:], name)))
        found = chain(
            [self.folder / name], runs.glob(f"*/{inside}"), runs.glob(f"*/*-seed*/{inside}")
        )
        return next(filter(_is_sound, found), None)


def _sum_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.sum")


def _is_sound(path: Path) -> bool:
    try:
        return _sum_of(path).read_text(errors="replace") == checksum(path)
    except OSError:
        return False
