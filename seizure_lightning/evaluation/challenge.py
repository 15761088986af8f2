"""The challenges' tables of clips, and their AUC against an answer key."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from seizure_lightning.errors import UserError
from seizure_lightning.evaluation.windows import auc
from seizure_lightning.files.tables import Table, read_table, write_csv
from seizure_lightning.sources.datasets.melbourne import MelbourneName
from seizure_lightning.wording.cautions import clip_warnings, named

COLUMNS = ("clip", "preictal")
_ON_KAGGLE_2016, _ON_ECOSYSTEM = ("File", "Class"), ("image", "class")
_LAYOUTS = (COLUMNS, ("file", "class"), _ON_ECOSYSTEM)
_SEGMENT = re.compile(r"(.+)_(test|interictal|preictal)_segment_(\d+)", re.IGNORECASE)
_OTHERS = "Other clips"
_UNSCORED = "Not scored, as the key withholds their labels or sets them aside"


class ClipName(NamedTuple):
    """What a name such as Dog_1_test_segment_0001.mat or Pat1Test_1_0 tells."""

    text: str
    key: str
    """The same whatever the folder, the suffix, the case and the leading zeros."""
    subject: str | None
    is_test: bool
    columns: tuple[str, str] = COLUMNS
    """The header of its challenge's table."""

    @classmethod
    def of(cls, text: str) -> "ClipName":
        stem = re.sub(r"(?i)\.(mat|npy)$", "", re.split(r"[\\/]", text)[-1])
        if name := MelbourneName.of(stem):
            columns = _ON_ECOSYSTEM if stem.lower().startswith("pat") else _ON_KAGGLE_2016
            return cls(text, repr(tuple(name)), name.patient, name.label is None, columns)
        if not (parts := _SEGMENT.fullmatch(stem)):
            return cls(text, stem.casefold(), None, False)
        subject, kind, number = parts.groups()
        key = f"{subject}_{kind}_segment_{int(number)}".casefold()
        return cls(text, key, subject, kind.lower() == "test")


class Row(NamedTuple):
    name: ClipName
    value: float
    usage: str = ""


def write_clips(path: Path, probabilities: Mapping[str, float]) -> None:
    """Under the header, and with the names, that the clips' challenge asks for."""
    layouts = {ClipName.of(name).columns for name in probabilities}
    columns = layouts.pop() if len(layouts) == 1 else COLUMNS
    suffix = ".mat" * (columns == _ON_ECOSYSTEM)
    rows = [(name.removesuffix(suffix), value) for name, value in probabilities.items()]
    write_csv(path, [dict(zip(columns, row, strict=True)) for row in rows], columns)


def holds_clips(path: Path) -> bool:
    """True for a table with a challenge's header."""
    try:
        read_table(path, *_LAYOUTS)
    except UserError:
        return False
    return True


def read_clips(path: Path, is_key: bool = False) -> dict[str, Row]:
    """The rows by their names' keys. AUC needs only an order, so any number is a prediction."""
    return _read(path, is_key)[0]


def _read(path: Path, is_key: bool) -> tuple[dict[str, Row], list[str]]:
    """Also the clips that a key lists and does not score."""
    table = read_table(path, *_LAYOUTS, optional=("usage", "safe"), headerless=True)
    names, labels = next(each for each in _LAYOUTS if set(each) <= set(table.columns))
    counts = _counts(table, labels) if is_key else [True] * len(table.rows)
    unscored = [text for text, is_in in zip(table.text(names), counts, strict=True) if not is_in]
    table = table.where(counts)
    (values,), usages = table.numbers(labels), _column(table, "usage")
    rows: dict[str, Row] = {}
    for index, (text, value) in enumerate(zip(table.text(names), values, strict=True)):
        name, place = ClipName.of(text), table.place(index)
        if not name.key:
            raise UserError(f"{place}: the clip has no name. Name it, or delete the line.")
        if is_key and value not in (0, 1):
            raise UserError(
                f"{place}: an answer is 0 or 1, but that of {text} is {value:g}. "
                "Give the answer key to --answers, and the probabilities to --predictions."
            )
        if rows.setdefault(name.key, Row(name, value, usages[index])).value != value:
            raise UserError(f"{place}: {text} is listed before, with another value. Keep one.")
    if not rows:
        raise UserError(f"{path} lists no clip. Give at least one.")
    return rows, unscored


def _counts(table: Table, labels: str) -> list[bool]:
    """Melbourne's keys withhold the private labels, and mark clips that are ignored or unsafe."""
    usages, safe = _column(table, "usage"), _column(table, "safe")
    return [
        usage != "ignored" and not re.fullmatch(r"0([.,]0*)?", is_safe) and bool(label or not usage)
        for label, usage, is_safe in zip(table.text(labels), usages, safe, strict=True)
    ]


def _column(table: Table, name: str) -> list[str]:
    cells = table.text(name) if name in table.columns else [""] * len(table.rows)
    return [cell.lower() for cell in cells]


def score_clips(predictions: Path, answers: Path) -> dict[str, Any]:
    """AUC for each subject and pooled, over the clips that both files list."""
    found, (key, unscored) = read_clips(predictions), _read(answers, is_key=True)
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
    listed = key.keys() | {ClipName.of(text).key for text in unscored}
    extra = [row.name.text for each, row in found.items() if each not in listed]
    usages = {
        usage: _scored([row for row in key.values() if row.usage == usage], found)
        for usage in sorted({row.usage for row in key.values()} - {""})
    }
    remarks = [named(_UNSCORED, unscored)] if unscored else []
    remarks += [
        f"The {usage} clips alone have a pooled AUC of {each['auc']:.3f}."
        for usage, each in usages.items()
        if len(usages) > 1 and each["auc"] is not None
    ]
    return {
        "subjects": each_subject,
        "pooled": _scored(list(key.values()), found),
        "missing": [name.text for name in missing],
        "extra": extra,
        "unscored": unscored,
        "usages": usages,
        "warnings": _warnings(each_subject, missing, extra) + remarks,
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
