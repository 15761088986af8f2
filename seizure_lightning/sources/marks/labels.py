"""What a label in a seizure list says of its row.

The mark reader judges it first. A list is about seizures already, so a bare type such as "focal" or
a word such as "crise" is enough here, where in a recording's annotations it would not be.
"""

from enum import Enum

from seizure_lightning.sources.marks import vocabulary as v
from seizure_lightning.sources.marks.meaning import MARKING, Role, Words, meaning, words_of


class Says(Enum):
    SEIZURE = "it names a seizure, and nothing else"
    SEIZURE_AND_MORE = "it speaks of a seizure among other things"
    TYPE = "it gives a type of seizure"
    UNCLEAR = "it may or may not mean a seizure"
    DENIAL = "it says that the row is no seizure"
    OTHER = "it names something else"
    UNKNOWN = "we do not know its words"
    NOTHING = "it is blank"


_BLANK = ("", "n/a", "na", "nan", "-", "none", "null")
_FLAGS = dict.fromkeys(("1", "1.0", "1,0", "true", "yes", "y", "x"), True)
_FLAGS |= dict.fromkeys(("0", "0.0", "0,0", "false", "no", "n"), False)
_NAMES = v.SEIZURE | v.SEIZURE_CODES | v.OTHER_NAMES
_PLAIN = _NAMES | v.DESCRIPTIVE | v.START | v.END


def column_says(cells: list[str], site: Words, yes_is_seizure: bool | None) -> list[Says]:
    """For each cell. A site's own words replace ours in a column that holds any of them.

    `yes_is_seizure` is None for a column whose yes and no would be about something else.
    """
    given = {cell for cell in cells if cell.casefold() not in _BLANK}
    own = {cell for cell in given if site.onsets and meaning(cell, site)[0] in MARKING}
    if own:
        found = {cell: Says.SEIZURE if cell in own else Says.OTHER for cell in given}
    else:
        found = {cell: _says(cell) for cell in given}
        if yes_is_seizure is not None:
            found |= _as_flags(found, yes_is_seizure)
    return [found.get(cell, Says.NOTHING) for cell in cells]


def _as_flags(found: dict[str, Says], yes_is_seizure: bool) -> dict[str, Says]:
    """Among other numbers, 0 and 1 only count. Among yes and no, any other answer is in doubt."""
    flags = {cell: _FLAGS[cell.casefold()] for cell in found if cell.casefold() in _FLAGS}
    if not flags or any(cell.isdecimal() and cell not in flags for cell in found):
        return {}
    doubts = {cell: Says.UNCLEAR for cell, said in found.items() if said is Says.UNKNOWN}
    return doubts | {
        cell: Says.SEIZURE if flag == yes_is_seizure else Says.DENIAL
        for cell, flag in flags.items()
    }


def _says(text: str) -> Says:
    role = meaning(text, Words())[0]
    words = {word for word in words_of(text) if word.isalpha() or word == "?"}
    rest = words - _PLAIN
    if role in MARKING:
        return Says.SEIZURE_AND_MORE if rest else Says.SEIZURE
    if rest & (v.NO_SEIZURE | v.NOT_EPILEPTIC) and not rest & {"?", "or", "vs", "possible"}:
        told = v.NO_SEIZURE | v.NOT_EPILEPTIC | v.DOUBT | {"positive"}
        return Says.DENIAL if rest <= told and words != {"false"} else Says.OTHER
    if words & _NAMES and role is not Role.UNCLEAR and rest and rest <= v.NEGATIONS:
        return Says.DENIAL
    if words & v.SEIZURE:
        return Says.UNCLEAR if role is Role.UNCLEAR else Says.OTHER
    if words & _NAMES:
        return Says.UNCLEAR if rest else Says.SEIZURE
    if words & v.TYPES and not rest - v.TYPES - {"without", "with", "no"}:
        return Says.TYPE
    if rest & v.OTHER_EVENTS:
        return Says.OTHER
    return Says.UNCLEAR if "?" in words or (words & v.TYPES and rest & v.DOUBT) else Says.UNKNOWN
