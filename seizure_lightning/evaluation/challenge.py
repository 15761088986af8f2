"""The Kaggle challenge's `clip,preictal` table, and its AUC against the answer key."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from seizure_lightning.errors import UserError
from seizure_lightning.evaluation.windows import auc
from seizure_lightning.files.tables import read_table, write_csv
from seizure_lightning.wording.cautions import clip_warnings

COLUMNS = ("clip", "preictal")
_SEGMENT = re.compile(r"(.+)_(test|interictal|preictal)_segment_(\d+)", re.IGNORECASE)
_OTHERS = "Other clips"


class ClipName(NamedTuple):
    """What a name such as Dog_1_test_segment_0001.mat tells."""

    text: str
    key: str
    """The same whatever the folder, the suffix, the case and the leading zeros."""
    subject: str | None
    is_test: bool

    @classmethod
    def of(cls, text: str) -> "ClipName":
        stem = re.sub(r"(?i)\.(mat|npy)$", "", re.split(r"[\\/]", text)[-1])
        if not (parts := _SEGMENT.fullmatch(stem)):
            return cls(text, stem.casefold(), None, False)
        subject, kind, number = parts.groups()
        key = f"{subject}_{kind}_segment_{int(number)}".casefold()
        return cls(text, key, subject, kind.lower() == "test")


class Row(NamedTuple):
    name: ClipName
    value: float


def write_clips(path: Path, probabilities: Mapping[str, float]) -> None:
    write_csv(path, [dict(zip(COLUMNS, x, strict=True)) for x in probabilities.items()], COLUMNS)


def holds_clips(path: Path) -> bool:
    """True for a table with the challenge's header."""
    try:
        read_table(path, COLUMNS)
    except UserError:
        return False
    return True


def read_clips(path: Path, is_key: bool = False) -> dict[str, Row]:
    """The rows by their names' keys. AUC needs only an order, so any number is a prediction."""
    table = read_table(path, COLUMNS, headerless=True)
    (values,) = table.numbers("preictal")
    rows: dict[str, Row] = {}
    for index, (text, value) in enumerate(zip(table.text("clip"), values, strict=True)):
        name, place = ClipName.of(text), table.place(index)
        if not name.key:
            raise UserError(f"{place}: the clip has no name. Name it, or delete the line.")
        if is_key and value not in (0, 1):
            raise UserError(
                f"{place}: an answer is 0 or 1, but that of {text} is {value:g}. "
                "Give the answer key to --answers, and the probabilities to --predictions."
            )
        if rows.setdefault(name.key, Row(name, value)).value != value:
            raise UserError(f"{place}: {text} is listed before, with another value. Keep one.")
    if not rows:
        raise UserError(f"{path} lists no clip. Give at least one.")
    return rows


def score_clips(predictions: Path, answers: Path) -> dict[str, Any]:
    """AUC for each subject and pooled, over the clips that both files list."""
    found, key = read_clips(predictions), read_clips(answers, is_key=True)
    if not found.keys() & key.keys():
        first, theirs = (next(iter(rows.values())).name.text for rows in (found, key))
        raise UserError(
            f"{predictions} and {answers} share no clip: one begins with {first}, and the other "
            f"with {theirs}. Name the clips as the answer key does."
        )
    subjects: dict[str, list[Row]] = {}
    for row in key.values():
        subjects.setdefault((row.name.subject or "").casefold(), []).append(row)
    each_subject = [
        {"id": rows[0].name.subject or _OTHERS} | _scored(rows, found)
        for _, rows in sorted(subjects.items())
    ]
    missing = [row.name for each, row in key.items() if each not in found]
    extra = [row.name.text for each, row in found.items() if each not in key]
    return {
        "subjects": each_subject,
        "pooled": _scored(list(key.values()), found),
        "missing": [name.text for name in missing],
        "extra": extra,
        "warnings": _warnings(each_subject, missing, extra),
    }


def _scored(answers: Sequence[Row], found: Mapping[str, Row]) -> dict[str, Any]:
    known = [row for row in answers if row.name.key in found]
    preictal, interictal = (
        np.sort([found[row.name.key].value for row in known if row.value == label])
        for label in (1, 0)
    )
    return {
        "auc": auc(preictal, interictal),
        "clips": len(known),
        "preictal_clips": len(preictal),
        "missing_clips": len(answers) - len(known),
    }


def _warnings(
    subjects: Sequence[Mapping[str, Any]], missing: Sequence[ClipName], extra: Sequence[str]
) -> list[str]:
    absent = [each["id"] for each in subjects if not each["clips"]]
    folded = {each.casefold() for each in absent}
    stray = [name.text for name in missing if (name.subject or _OTHERS).casefold() not in folded]
    return clip_warnings(absent, stray, extra, is_partial=bool(missing))
