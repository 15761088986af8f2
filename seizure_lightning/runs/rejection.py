"""The test time that `preprocess.reject_uv` took out, summed over folds."""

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
