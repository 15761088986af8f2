"""The test time that `preprocess.reject_uv` took out, summed over folds and put into words."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any


def rejected_totals(rows: Iterable[Mapping[str, Any]]) -> dict[str, float]:
    """The sums over folds or patients. Nothing, where nothing was to be rejected."""
    totals: dict[str, float] = defaultdict(int)
    for row in rows:
        for key in row:
            if key.startswith("rejected_"):
                totals[key] += row[key]
    return dict(totals)


def rejection_warnings(row: Mapping[str, Any]) -> list[str]:
    """What a reader of this row's scores must know."""
    kinds = ("preictal", "interictal", "unlabelled")
    preictal, interictal, other = (row.get(f"rejected_{kind}_hours", 0) for kind in kinds)
    if not (preictal or interictal or other):
        return []
    text = (
        f"REJECTED: preprocess.reject_uv took {preictal:.3g} h of preictal and {interictal:.3g} h "
        f"of interictal time{f', and {other:.3g} h of neither,' if other else ''} out of the test. "
        "No alarm can fire there, and the false-alarm rate is over the hours that are left."
    )
    if seizures := row["rejected_seizures"]:
        text += f" Seizures left with no preictal window, which still count: {seizures}."
    return [text]
