"""The checks that a seizure's times must pass."""

from math import inf

from seizure_lightning.errors import UserError
from seizure_lightning.sources.formats.signal_file import SignalFile
from seizure_lightning.timeline import Seizure

MAX_OVERRUN_S = 3600
"""Seconds into a file may run past its end. By more than this, they are in another unit or count
from another start."""
FAR_S = 2 * 86400
"""A seizure this far before or after all recordings is of another stay, or has a wrong date."""


def time_span(time_s: float) -> str:
    """A length of time for a note."""
    units = (("days", 86400), ("h", 3600), ("min", 60))
    unit, size_s = next((each for each in units if abs(time_s) >= 2 * each[1]), ("s", 1))
    return f"{abs(time_s) / size_s:.0f} {unit}"


def checked_seizure(place: str, onset_s: float, offset_s: float, longest_s: float = inf) -> Seizure:
    if offset_s < onset_s:
        raise UserError(
            f"{place}: the seizure ends {onset_s - offset_s:g} s before it starts. "
            "Give its onset and its offset, not its duration."
        )
    if offset_s - onset_s > longest_s:
        raise UserError(
            f"{place}: the seizure lasts {(offset_s - onset_s) / 60:.0f} min. Correct its times, "
            f"or raise source.max_seizure_min from {longest_s / 60:g} if it is status epilepticus."
        )
    return Seizure(onset_s, offset_s)


def seizure_in_file(
    place: str,
    file: SignalFile,
    start_s: float,
    onset_s: float,
    offset_s: float,
    longest_s: float | None = None,
    nearby: bool = False,
) -> Seizure:
    """A seizure given in seconds into `file`, which starts at `start_s`; or `nearby` it."""
    checked_seizure(place, onset_s, offset_s)
    first_s, last_s = file.elapsed_s(onset_s), file.elapsed_s(offset_s, ending=offset_s > onset_s)
    overrun_s = MAX_OVERRUN_S if longest_s is None else inf
    low_s, high_s = (-inf, file.length_s + MAX_OVERRUN_S) if nearby else (0, file.length_s)
    if not (low_s <= first_s <= high_s and last_s <= high_s + overrun_s):
        raise UserError(
            f"{place}: the seizure from {onset_s:g} to {offset_s:g} s lies outside "
            f"{file.path.name}, which holds {file.length_s:g} s. Give seconds from the start of "
            "that file, and check that it is whole."
        )
    return checked_seizure(place, start_s + first_s, start_s + last_s, longest_s or inf)
