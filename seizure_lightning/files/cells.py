"""Numbers and dates as people and spreadsheets write them.

A column is read as a whole, so that one clear cell settles the spelling of the unclear ones.
"""

import math
import re
import unicodedata
import warnings
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

from dateutil import parser as date_parser

_CLOCK = re.compile(r"(\d{1,6}):([0-5]?\d):([0-5]?\d(?:[.,]\d+)?)")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '\u2019\u202f\u2009](?=\d{3}(\D|$))")
_DAY_AND_MONTH = re.compile(r"(?<![\d:./-])(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?![\d:])")
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)?")
_TIME_OF_DAY = re.compile(r"\d:\d\d|\dT\d{4}|\d ?[ap]m", re.IGNORECASE)


class CellError(ValueError):
    """The cell at `index` of a column cannot be read."""

    def __init__(self, index: int, reason: str) -> None:
        super().__init__(reason)
        self.index = index


def parse_numbers(cells: Sequence[str], decimal_mark: str | None) -> list[float]:
    """Read numbers, percentages and hh:mm:ss. `decimal_mark` is None where it is unknown."""
    return [_number(index, cell, decimal_mark) for index, cell in enumerate(cells)]


def find_decimal_marks(cells: Sequence[str]) -> set[str]:
    """The decimal marks that these cells show beyond doubt."""
    return {mark for cell in cells if (mark := _own_decimal_mark(_tidy(cell)))}


def _tidy(cell: str) -> str:
    cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").lstrip("'")
    cell = cell.removesuffix("%").removesuffix(" s").strip()
    return _SPACED_THOUSANDS.sub("", cell)


def _own_decimal_mark(cell: str) -> str | None:
    marks = [character for character in cell if character in ".,"]
    if not marks or _EITHER_WAY.fullmatch(cell):
        return None
    if marks.count(marks[-1]) == 1:
        return marks[-1]
    return "," if marks[-1] == "." else "."


def _number(index: int, cell: str, decimal_mark: str | None) -> float:
    text = _tidy(cell)
    if clock := _CLOCK.fullmatch(text):
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
    if re.fullmatch(r"\d+:\d\d", text):
        raise CellError(
            index, "could be hours and minutes, or minutes and seconds. Write it as hh:mm:ss"
        )
    if decimal_mark is None and _EITHER_WAY.fullmatch(text):
        whole = re.sub("[.,]", "", text)
        raise CellError(
            index,
            f"could be {whole} or {text.replace(',', '.')}. "
            f"Write {whole}, or give it a fourth decimal",
        )
    mark = _own_decimal_mark(text) or decimal_mark or "."
    thousands = "," if mark == "." else "."
    if re.fullmatch(rf"[+-]?\d{{1,3}}(\{thousands}\d{{3}})+(\{mark}\d*)?", text):
        text = text.replace(thousands, "")
    text = text.replace(mark, ".")
    if not _PLAIN.fullmatch(text) or not math.isfinite(float(text)):
        raise CellError(index, "is not a number. Write one like 1234.5, or a time as hh:mm:ss")
    return float(text) / 100 if cell.endswith("%") else float(text)


def find_day_first(cells: Sequence[str]) -> bool | None:
    """Whether these dates put the day before the month; None if they do not show it."""
    orders = set()
    for cell in cells:
        if (date := _DAY_AND_MONTH.search(cell)) and max(int(date[1]), int(date[3])) > 12:
            orders.add(int(date[1]) > 12)
    return orders.pop() if len(orders) == 1 else None


def parse_dates(cells: Sequence[str], day_first: bool | None) -> list[datetime]:
    """Read dates with their times of day. `day_first` is None where it is unknown."""
    return [_date(index, cell, day_first) for index, cell in enumerate(cells)]


def _date(index: int, cell: str, day_first: bool | None) -> datetime:
    if _ISO_DATE.fullmatch(cell):  # a hundred times as fast, for years of hourly rows
        with suppress(ValueError):
            return datetime.fromisoformat(cell)
    way_out = "Write it year first, as 2024-03-31 14:05:00"
    date = _DAY_AND_MONTH.search(cell)
    if date and day_first is None and int(date[1]) != int(date[3]):
        raise CellError(index, f"has an ambiguous day and month. {way_out}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", date_parser.UnknownTimezoneWarning)
            # A part that the cell leaves out comes from the default, so two defaults expose it.
            first, second = (
                date_parser.parse(cell[:80], default=default, dayfirst=bool(date and day_first))
                for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))
            )
        if first == second and _TIME_OF_DAY.search(cell):
            return first
    except (ValueError, ArithmeticError, date_parser.UnknownTimezoneWarning):
        pass
    raise CellError(index, f"is not a date with a time of day. {way_out}")
