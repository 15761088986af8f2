"""The table in which a user hands back each fold's probabilities."""

from functools import lru_cache
from pathlib import Path

import numpy as np

from seizure_lightning.errors import UserError
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.files.identity import checksum
from seizure_lightning.files.tables import MAX_NUMBERS_BYTES, read_table

COLUMNS = ("patient", "fold", "start_s", "end_s", "probability")
Rows = dict[tuple[str, int], Predictions]
"""For each patient and fold."""
_UNFILLED = ("", "nan", "na")
"""The whole table may come back, with these in its other rows."""


def read_rows(path: Path) -> Rows:
    return _read(path, checksum(path))


@lru_cache(maxsize=1)
def _read(path: Path, content: str | None) -> Rows:
    table = read_table(path, COLUMNS, max_bytes=MAX_NUMBERS_BYTES)
    table = table.where(text.casefold() not in _UNFILLED for text in table.text("probability"))
    fold, *columns = map(np.array, table.numbers(*COLUMNS[1:]))
    if len(odd := np.flatnonzero(fold % 1)):
        raise UserError(f"{table.place(odd[0])}: fold is {fold[odd[0]]:g}, and no whole number.")
    rows: dict[tuple[str, int], list[int]] = {}
    for row, key in enumerate(zip(table.text("patient"), map(int, fold), strict=True)):
        rows.setdefault(key, []).append(row)
    return {
        (patient, k): Predictions.checked(
            columns[0][own], columns[1][own], columns[2][own], f"{path}, {patient} fold {k}"
        )
        for (patient, k), own in rows.items()
    }


def whose(name: str, patients: list[str]) -> str:
    """The patient that a cell names. Other programs read 007 as a number, and we guard "=x"."""
    if name in patients:
        return name
    alike = [x for x in patients if f"'{x}" == name or (x.isdecimal() and str(int(x)) == name)]
    return alike[0] if len(alike) == 1 else name
