"""Which rows of a list are this patient's seizures, by its columns of people and of labels.

A column is known by its name or by what it holds. Whatever is not used is named in a note.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from seizure_lightning.errors import UserError, listing
from seizure_lightning.files.tables import Table
from seizure_lightning.sources.marks.labels import Says, column_says
from seizure_lightning.sources.marks.meaning import Words

_PERSON = "patient|paciente|paziente|subject|participant|person|animal|subj|sub|pat|pt"
_IDENTITY = "id|uid|identifier|key|name|initials|label|no|nr|num|number|code"
_PEOPLE = re.compile(rf"(id_?)?({_PERSON})s?(_?({_IDENTITY}))?|pid|mrn")
_NO_PATIENTS = re.compile(r".*(chan|electrode|contact|lead|zone|focus|review|rater|read|_by).*")
"""P3 may be an electrode, or whoever read the EEG."""
_LABELS = re.compile(r"((event|true|final|seizure)_?)?(label|class|annotation|target)s?")
_EVENTS = re.compile(r"event(_?name)?|(event|trial)_?type")
_FLAGS = re.compile(r"(is_?)?(seizure|sz|ictal|confirmed|verified|valid|included?|accepted)")
_DENYING_FLAGS = re.compile(r"(is_?)?(excluded?|reject(ed)?|ignored?|deleted|false_?[a-z]*)")
_TYPES = re.compile(r".*(type|kind|category|classification|semiology|pattern).*")
_REMARKS = re.compile(r".*(comment|note|remark).*")
_NAMING = {Says.SEIZURE, Says.SEIZURE_AND_MORE}
_MOST_NAMED = 50

_Role = Literal["label", "type", "remark"]
"""A label says what a row is. A type or a remark describes it, and may yet deny it."""


@dataclass(frozen=True)
class Whose:
    """The patient whose seizures are wanted. Without an id, a list must be of one person."""

    id: str = ""
    others: Collection[str] = ()
    """The dataset's patients, among whom a list's people are looked for."""
    words: Words = field(default_factory=Words)


class OwnRows(NamedTuple):
    table: Table
    """Its notes name the rows and columns that are left out."""
    labels: list[str]
    """For each row, the text that names its seizure, or ""."""


def own_rows(table: Table, read: Collection[str], whose: Whose) -> OwnRows:
    """The rows that are seizures of this patient. The caller reads the columns `read`."""
    table = patients_rows(table, read, whose)
    judging = [i for i, name in enumerate(table.columns) if name not in read]
    roles = _roles(table, judging, whose.words)
    unused = []
    # Labels go first, so that a doubt in another column matters only in the rows that they keep.
    for column in sorted(judging, key=lambda i: roles[i] != "label"):
        judged = _judged(table, column, roles[column], whose.words)
        if judged is table and roles[column] != "label" and any(_cells(table, column)):
            unused.append(table.columns[column] or "(no name)")
        table = judged
    if unused:
        table = _noted(table, f"the column {listing(unused, _MOST_NAMED)} is not used.")
    named = next((i for i in judging if roles[i] == "label"), None)
    return OwnRows(table, [""] * len(table.rows) if named is None else _cells(table, named))


def patients_rows(table: Table, read: Collection[str], whose: Whose) -> Table:
    """Any table without other people's rows, and without the columns that say whose they are."""
    spare = [i for i, name in enumerate(table.columns) if name not in read]
    if not (people := [i for i in spare if _holds_people(table, i, whose)]):
        return table
    table = _of_patient(table, people, whose)
    rest = [i for i in range(len(table.columns)) if i not in people]
    rows = [[row[i] for i in rest] for row in table.rows]
    return replace(table, columns=tuple(table.columns[i] for i in rest), rows=rows)


def _cells(table: Table, column: int) -> list[str]:
    return [row[column] for row in table.rows]


def _noted(table: Table, note: str) -> Table:
    return replace(table, notes=(*table.notes, f"{table.path}: {note}"))


def _named(table: Table, column: int, rows: Iterable[bool]) -> str:
    """Each text once, with its lines."""
    lines: dict[str, list[int]] = {}
    for row, line, chosen in zip(table.rows, table.lines, rows, strict=True):
        if chosen:
            lines.setdefault(row[column][:60], []).append(line)
    texts = (f'"{text}" ({table.line_word} {listing(found)})' for text, found in lines.items())
    return listing(texts, _MOST_NAMED)


def _without(table: Table, column: int, keep: Sequence[bool], why: str) -> Table:
    if all(keep):
        return table
    left_out = _named(table, column, (not each for each in keep))
    return _noted(table.where(keep), f"left out, as {why}: {left_out}.")


def _plain_id(text: str) -> tuple[str, ...]:
    """ "sub-P01" is "p 1"."""
    text = re.sub(rf"^({_PERSON})(?![a-z])", "", text.casefold().removesuffix(".0"))
    return tuple(part.lstrip("0") or "0" for part in re.findall(r"\d+|[^\W\d_]+", text))


def _holds_people(table: Table, column: int, whose: Whose) -> bool:
    if _PEOPLE.fullmatch(name := table.columns[column]):
        return any(_cells(table, column))
    if any(kind.fullmatch(name) for kind in (_LABELS, _EVENTS, _TYPES, _REMARKS, _NO_PATIENTS)):
        return False
    # A bare number or letter may as well count seizures.
    ids = {x.casefold() for x in (whose.id, *whose.others) if len(x) > 1 and not x.isdigit()}
    plain = {each for each in map(_plain_id, ids) if len(each) > 1}
    cells = set(_cells(table, column))
    return any(cell.casefold() in ids or _plain_id(cell) in plain for cell in cells)


def _meaning(patient_id: str, people: Collection[str]) -> set[str]:
    """Those of `people` that stand for the patient: in any spelling, or else by number alone."""
    wanted = _plain_id(patient_id)
    numbers = tuple(filter(str.isdigit, wanted))
    same = {x for x in people if x == patient_id or (wanted and _plain_id(x) == wanted)}
    return same or {x for x in people if numbers and _plain_id(x) == numbers}


def _of_patient(table: Table, columns: Sequence[int], whose: Whose) -> Table:
    """Of several columns, such as an id and a name, the one that knows the patient decides."""
    column = next((i for i in columns if _meaning(whose.id, set(_cells(table, i)))), columns[0])
    cells, name = _cells(table, column), table.columns[column]
    people = set(cells) - {""}
    theirs = {x for other in whose.others if other != whose.id for x in _meaning(other, people)}
    own = _meaning(whose.id, people)
    # With patients such as a1 and b1, or 1 and 01, only an id as it is written tells them apart.
    shared = own & theirs - {whose.id, *whose.others}
    own -= theirs - {whose.id}
    if len(set(map(_plain_id, people))) == 1 and theirs <= own | shared:
        if own or not whose.id:
            return table
        return _noted(table, f'its {name} "{min(people)}" is taken to be {whose.id}.')
    if shared or not (own or theirs):
        wanted = f"Call this patient {whose.id} there, or keep" if whose.id else "Keep"
        raise UserError(
            f"{table.path} has rows of {listing(sorted(people))} under {name}. "
            f"{wanted} only one patient's rows."
        )
    if "" in cells:
        raise UserError(
            f"{table.place(cells.index(''))}: {name} is blank, in a list of several people. "
            "Fill it in on every row."
        )
    return _without(table, column, [x in own for x in cells], f"their {name} is not {whose.id}")


def _said(table: Table, column: int, words: Words) -> list[Says]:
    name = table.columns[column]
    if _DENYING_FLAGS.fullmatch(name):
        return column_says(_cells(table, column), words, False)
    flags = any(kind.fullmatch(name) for kind in (_LABELS, _EVENTS, _FLAGS))
    return column_says(_cells(table, column), words, flags or None)


def _roles(table: Table, columns: Sequence[int], words: Words) -> dict[int, _Role]:
    """Once one column calls rows seizures, another that does not can only tell their types."""
    roles = {i: _role(table, i, words) for i in columns}
    labels = [i for i in columns if roles[i] == "label"]
    silent = [i for i in labels if not _NAMING & set(_said(table, i, words))]
    return roles if silent == labels else roles | dict.fromkeys(silent, "type")


def _role(table: Table, column: int, words: Words) -> _Role:
    name, said = table.columns[column], set(_said(table, column, words))
    counts = all(map(str.isdecimal, _cells(table, column))) and said == {Says.UNKNOWN}
    if _REMARKS.fullmatch(name) or _DENYING_FLAGS.fullmatch(name) or said <= {Says.NOTHING}:
        return "remark"
    if _LABELS.fullmatch(name) or (_EVENTS.fullmatch(name) and not (counts and name == "event")):
        return "label"
    if _TYPES.fullmatch(name):
        of_seizures = re.search(r"seiz|sz|onset|semiology|pattern", name)
        return "label" if Says.SEIZURE in said and not of_seizures else "type"
    return "label" if Says.SEIZURE in said else "remark"


def _judged(table: Table, column: int, role: _Role, words: Words) -> Table:
    """Without the rows that the column gives as no seizure. The same table if there are none."""
    said, name = _said(table, column, words), table.columns[column] or "label"
    out, doubtful = {Says.DENIAL}, set()
    if role != "remark":
        out, doubtful = {Says.DENIAL, Says.OTHER}, {Says.UNCLEAR}
    if role == "label":
        # Beside rows that are called seizures, a row that is called something else is none.
        (out if _NAMING & set(said) else doubtful).add(Says.UNKNOWN)
    if unclear := doubtful & set(said):
        raise UserError(
            f"{table.path}: it is unclear whether a seizure is meant by the {name} "
            f"{_named(table, column, (each in unclear for each in said))}. Write seizure or "
            '"no seizure" there, or let source.onset_marks name the labels of seizures.'
        )
    keep = [each not in out for each in said]
    if role == "label" and Says.NOTHING in said:
        blank = _named(table, column, (each is Says.NOTHING for each in said))
        table = _noted(table, f"rows with no {name} count as seizures: {blank}.")
    return _without(table, column, keep, f"their {name} gives no seizure")
