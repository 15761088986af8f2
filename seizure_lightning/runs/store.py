"""Where a fold keeps the products of its stages, each under the digest of what made it."""

import glob
import json
from collections import OrderedDict
from collections.abc import Callable, Hashable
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


class StageStore:
    """`<run>/<patient>/fold-<k>/stages/`. It also finds what neighbouring runs have made."""

    def __init__(self, fold_folder: Path) -> None:
        self.folder, self.run = fold_folder / "stages", Run(fold_folder.parents[1])
        self._memory: OrderedDict[Hashable, Any] = OrderedDict()

    def file(self, name: str, make: Callable[[], bytes]) -> Path:
        """The path of a sound file, for which `make` is the last resort."""
        path = self.folder / name
        with locked(self.folder / f".{name}.lock"):
            if not _is_sound(path):
                remove_scratch(self.folder, name)
                if twin := self._twin(name):
                    link_or_copy(twin, path)
                else:
                    write_bytes(path, make())
                write_text(_sum_of(path), checksum(path) or "")
        return path

    def json(self, name: str, make: Callable[[], Any]) -> Any:
        path = self.file(f"{name}.json", lambda: json.dumps(make()).encode())
        return json.loads(path.read_bytes())

    def remember(self, key: Hashable, make: Callable[[], T]) -> T:
        """For what is cheap enough to lose, and dear enough not to redo in every trial."""
        if key not in self._memory:
            self._memory[key] = make()
            if len(self._memory) > _REMEMBERED:
                self._memory.popitem(last=False)
        self._memory.move_to_end(key)
        return self._memory[key]

    def _twin(self, name: str) -> Path | None:
        runs = self.run.path.parent
        runs = runs.parent if (runs / "config.yaml").is_file() else runs  # one of several seeds
        inside = glob.escape(str(Path(*self.folder.parts[-3:], name)))
        found = chain(runs.glob(f"*/{inside}"), runs.glob(f"*/*-seed*/{inside}"))
        return next(filter(_is_sound, found), None)


def _sum_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.sum")


def _is_sound(path: Path) -> bool:
    try:
        return _sum_of(path).read_text(errors="replace") == checksum(path)
    except OSError:
        return False
