"""Dates that stand where a real one was removed."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import Literal

from seizure_lightning.sources.formats.signal_file import SignalFile

_EPOCHS = {date(1985, 1, 1), date(1970, 1, 1), date(1900, 1, 1), date(1899, 12, 30)}
"""The first days of EDF, Unix and spreadsheets."""
_CHANGE_OF_FILE_S = 900

Trust = Literal["real", "doubtful", "blanked"]


def placeholders(
    files: Sequence[SignalFile], dates: Sequence[datetime]
) -> tuple[Trust, list[SignalFile]]:
    """How far the dates of `files`, in the order of their names, can be trusted, and whose not."""
    odd = [day.date() in _EPOCHS or (day.month, day.day) == (1, 1) for day in dates]
    suspects = [file for file, is_odd in zip(files, odd, strict=True) if is_odd]
    days = {day.date() for day in dates}
    blanked = len(days) == 1 and all(file.date_withheld for file in files)
    if len(files) < 2 or not (suspects or blanked):
        return "real", []
    if not (all(odd) or blanked):
        # A stay may well span New Year, and shifted dates often begin on such a day.
        real = [day for day, is_odd in zip(dates, odd, strict=True) if not is_odd]
        far = [
            file
            for file, day in zip(files, dates, strict=True)
            if min(abs(day - other) for other in real) > timedelta(days=30)
        ]
        return ("blanked" if far else "real"), far
    gaps_s = [
        (later - earlier).total_seconds() - file.length_s
        for file, (earlier, later) in zip(files, pairwise(dates), strict=False)
    ]
    unbroken = all(-1 <= gap_s <= _CHANGE_OF_FILE_S for gap_s in gaps_s)
    if blanked or days & _EPOCHS:
        return ("doubtful" if unbroken else "blanked"), list(files)
    if unbroken:
        return "real", []
    return ("doubtful" if len(days) == 1 and min(gaps_s) >= -1 else "blanked"), list(files)
