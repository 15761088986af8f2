"""The figures that a clinician asks for first. A line break comes before an interval."""

from collections.abc import Mapping
from typing import Any

from seizure_lightning.wording.display import UNDEFINED, count, number

Row = Mapping[str, Any]
HEADER = ("Seizures", "Sensitivity", "False alarms a day", "At night", "Time in warning")


def per_day(value: float | None) -> str:
    return UNDEFINED if value is None else f"{value:.{2 if value < 1 else 1}f}"


def interval(row: Row, key: str) -> str:
    """The 95% interval on a line of its own, or nothing if the score has none."""
    ends = [row.get(f"{key}_{end}") for end in ("low", "high")]
    if None in ends:
        return ""
    low, high = (per_day(x) if key.endswith("_day") else number(key, x) for x in ends)
    return f"\n[{low.removesuffix('%')}, {high.removesuffix('%')}]"


def seizures(row: Row) -> str:
    """Those predicted, of those that were scored."""
    known = row.get("seizures") is not None
    return f"{count(row['predicted'])}/{count(row['seizures'])}" if known else UNDEFINED


def at_night(row: Row) -> str:
    if row["night_false_alarms"] is None:
        return UNDEFINED
    return f"{count(row['night_false_alarms'])} of {count(row['timed_false_alarms'])}"


def about_night(row: Row) -> str:
    """What the count at night must be read with."""
    if row["night_share"] is None:
        return "the time of day is not known"
    if not row["night_share"]:
        return "no test time lay at night"
    some = f"; {row['untimed_patients']} with no time of day left out"
    return f"{row['night_share']:.0%} of the test time is night" + some * bool(
        row["untimed_patients"]
    )


def cells(row: Row) -> list[str]:
    """Under HEADER."""
    return [
        seizures(row),
        number("sensitivity", row["sensitivity"]) + interval(row, "sensitivity"),
        per_day(row["false_alarms_per_day"]) + interval(row, "false_alarms_per_day"),
        at_night(row),
        number("time_in_warning", row["time_in_warning"]),
    ]


def note(night_h: tuple[int, int], is_labelled: bool) -> str:
    labelled = (
        " Under labelled scoring these cover preictal and interictal time only, and not a "
        "wearer's whole day."
    )
    return (
        "Seizures are those predicted, of those scored, and brackets hold 95% intervals. At night "
        f"counts the false alarms from {night_h[0]:02}:00 to {night_h[1]:02}:00, where the time of "
        "day is known. Time in warning is the share of the test time within SPH + SOP of an "
        f"earlier alarm.{labelled * is_labelled}"
    )
