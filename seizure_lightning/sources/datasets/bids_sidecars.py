"""Which table goes with a recording, by BIDS's inheritance principle."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from seizure_lightning.errors import UserError, listing

RECORDING = re.compile(r"_i?eeg\.\w+(\.gz)?$", re.IGNORECASE)


@dataclass
class Sidecars:
    """The tables of one `kind`, such as "channels", in the dataset at `root`."""

    root: Path
    kind: str
    skips: Callable[[Path], bool]
    overridden: set[Path] = field(default_factory=set)
    """Those that gave way to a nearer one for some recording."""
    _tables: dict[Path, list[Path]] = field(default_factory=dict)

    def own(self, recording: Path) -> Path:
        """The table that is named after the recording, whether it exists or not."""
        name = RECORDING.sub(f"_{self.kind}.tsv", recording.name)
        whole = recording.with_name(re.sub(r"_split-\d+", "", name))
        return whole if whole.exists() else recording.with_name(name)

    def of(self, recording: Path) -> Path | None:
        """The lowest table in the hierarchy whose name has no entity that the recording's lacks."""
        entities, own = _entities(recording), self.own(recording)
        levels = [
            [path for path in self._in(folder) if _entities(path) <= entities]
            for folder in recording.parents
            if folder.is_relative_to(self.root)
        ]
        nearest = [own] if own.exists() else next(filter(None, levels), [])
        # BIDS allows one table at a level. Of several, one that names all that they do is meant.
        chosen = max(nearest, key=lambda path: len(_entities(path)), default=None)
        if chosen and any(x != chosen and not _entities(x) < _entities(chosen) for x in nearest):
            raise UserError(
                f"{listing(nearest)} all apply to {recording.name}, and BIDS allows one in a "
                "folder. Give the recording a table of its own, or name one in source.skip."
            )
        self.overridden.update(path for level in levels for path in level if path != chosen)
        return chosen

    def _in(self, folder: Path) -> list[Path]:
        if folder not in self._tables:
            name = re.compile(rf"([^.].*_)?{self.kind}\.tsv", re.IGNORECASE)
            found = (path for path in sorted(folder.iterdir()) if name.fullmatch(path.name))
            self._tables[folder] = [x for x in found if x.exists() and not self.skips(x)]
        return self._tables[folder]


def _entities(path: Path) -> frozenset[str]:
    """Such as "sub-01" and "task-rest": all of the name but its suffix."""
    return frozenset(path.name.split("_")[:-1])
