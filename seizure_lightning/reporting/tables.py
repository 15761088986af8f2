"""A table of a comparison: its values for programs, and its text for people."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from seizure_lightning.wording.display import UNDEFINED, title

_FIGURE = re.compile(rf"$|[-<]?\d[\d.]*($|[ %/\n])|(yes|no|{UNDEFINED})($| \()")


@dataclass(frozen=True)
class Grid:
    """Cells of text. A line break in one comes before its interval."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    keys: int = 1
    """How many of the first columns name a row."""
    totals: int = 0
    """How many of the last rows sum up the others."""

    @property
    def words(self) -> list[bool]:
        """For each column, whether it holds words and not figures. The first always does."""
        columns = list(zip(*self.rows, strict=True))
        return [True, *(not all(map(_FIGURE.match, cells)) for cells in columns[1:])]


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    note: str
    records: Sequence[Mapping[str, Any]]
    grids: Sequence[Grid]


def titled(*keys: str) -> dict[str, str]:
    return {key: title(key) for key in keys}
