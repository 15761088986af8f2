"""Seizures that are given as pairs of seconds or of timestamps."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np

from seizure_lightning.errors import UserError, did_you_mean, listing
from seizure_lightning.sources.clock import checked_seizure
from seizure_lightning.sources.clock.bounds import FAR_S
from seizure_lightning.timeline import Seizure, Span

Time = float | str
"""Seconds, or a date in ISO 8601."""
_WORDS = {"onset": "onset start begin", "offset": "offset end stop", "duration": "duration length"}


def listed(seizures: Any, patients: Collection[str], call: str) -> dict[str, list[list[Time]]]:
    """The pairs of each patient who has a list, as JSON values."""
    if not isinstance(seizures, Mapping):
        raise UserError(f'{call}: give seizures by patient, as {{"p1": [(onset, offset), ...]}}.')
    if odd := [str(name) for name in seizures if str(name) not in patients]:
        raise UserError(
            f"{call}: seizures names {listing(odd)}, and the data has {listing(patients)}."
            f"{did_you_mean(odd[0], patients)} Use the same names in both."
        )
    return {str(name): _pairs(pairs, f"{call}: {name}") for name, pairs in seizures.items()}


def _pairs(pairs: Any, whose: str) -> list[list[Time]]:
    rows = _by_names(pairs, whose) if hasattr(pairs, "itertuples") else pairs
    try:
        found = [[row] if isinstance(row, str) else list(row) for row in rows]
    except TypeError:
        found = [[]]
    if any(len(row) != 2 for row in found):
        raise UserError(
            f"{whose}'s seizures must be a list of (onset, offset) pairs, and are "
            f"{str(pairs)[:80]}. Where an offset is unknown, repeat the onset."
        )
    return [[_time(x, f"{whose}, seizure {k}") for x in row] for k, row in enumerate(found, 1)]


def _by_names(table: Any, whose: str) -> list[Any]:
    """The rows of a DataFrame, whose second column may as well be a duration or the onset."""
    if list(table.columns) == [0, 1]:
        return list(table.itertuples(index=False))
    roles = {
        role: table[name]
        for name in table.columns
        for role, words in _WORDS.items()
        if set(re.split(r"[\W_]+", str(name).casefold())) & set(words.split())
    }
    if len(table.columns) != 2 or len(roles) != 2 or "onset" not in roles:
        raise UserError(
            f"{whose}'s seizures have the columns {listing(table.columns)}. Keep only this "
            "patient's seizures, and two columns: onset, with offset or duration."
        )
    if "offset" in roles:
        return list(zip(roles["onset"], roles["offset"], strict=True))
    pairs = _pairs(list(zip(roles["onset"], roles["duration"], strict=True)), whose)
    if any(isinstance(duration, str) for _, duration in pairs):
        raise UserError(f"{whose}'s seizures have a date as a duration. Give seconds.")
    return [(onset, _later(onset, float(duration_s))) for onset, duration_s in pairs]


def _later(time: Time, by_s: float) -> float | datetime:
    if isinstance(time, str):
        return datetime.fromisoformat(time) + timedelta(seconds=by_s)
    return time + by_s


def _time(value: Any, place: str) -> Time:
    time = value
    if isinstance(time, np.datetime64 | np.timedelta64):
        time = time.astype(f"{time.dtype.char}8[us]").item()
    with suppress(ValueError):
        time = datetime.fromisoformat(time) if isinstance(time, str) else time
    time = time.total_seconds() if isinstance(time, timedelta) else time
    if isinstance(time, datetime) and time == time:  # NaT is unlike itself
        return time.isoformat()
    if isinstance(time, Real) and not isinstance(time, bool) and isfinite(time):
        return float(time)
    raise UserError(
        f"{place}: {value!r} is no time. Give finite seconds, not NaN, or a timestamp such as "
        "2024-03-14 12:00:00."
    )


def on_the_clock(
    patient_id: str,
    pairs: Sequence[Sequence[Time]],
    seconds_of: Callable[[datetime, str], float],
    recorded: Sequence[Span],
    longest_s: float,
) -> tuple[list[Seizure], list[str]]:
    """The seizures, and notes on them. `seconds_of` places a date, or names its place if not."""
    first_s, last_s = min(recorded).start_s, max(recorded).end_s
    seizures, notes, unrecorded = list[Seizure](), [], []
    for number, pair in enumerate(pairs, 1):
        place = f"{patient_id}, seizure {number}"
        onset_s, offset_s = (
            seconds_of(datetime.fromisoformat(x), place) if isinstance(x, str) else x for x in pair
        )
        seizure = checked_seizure(place, onset_s, offset_s, longest_s)
        if not first_s - FAR_S <= onset_s <= last_s + FAR_S:
            raise UserError(
                f"{place}: its onset, {pair[0]}, lies far outside the data, at {onset_s:.10g} s "
                f"where that runs from {first_s:.10g} to {last_s:.10g} s. Check its unit, its "
                "date and its zone, or remove it."
            )
        if not any(start_s <= onset_s <= end_s for start_s, end_s in recorded):
            unrecorded.append(pair[0])
        if any(onset_s <= end_s and start_s <= offset_s for start_s, end_s in seizures):
            notes.append(f"Seizure {number} ({pair[0]}) overlaps another in the list.")
        seizures.append(seizure)
    if unrecorded:
        notes.append(f"The seizures at {listing(unrecorded, 99)} were not recorded. They count.")
    return seizures, notes
