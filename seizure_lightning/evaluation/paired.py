"""Is one system better than another, over the same patients?"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats


class PairedTest(NamedTuple):
    patients: int
    mean_difference: float | None
    effect_size: float | None
    """The matched-pairs rank-biserial correlation, from -1 to 1."""
    p_value: float | None
    """Of the two-sided Wilcoxon signed-rank test."""


def paired_test(first: Sequence[float | None], second: Sequence[float | None]) -> PairedTest:
    """`first` minus `second`, over the patients for whom both are defined."""
    pairs = zip(first, second, strict=True)
    # Rounded, so that equal differences tie whatever their last bits.
    differences = np.round([a - b for a, b in pairs if a is not None and b is not None], 12)
    mean = float(differences.mean()) if len(differences) else None
    if len(differences) < 2:
        return PairedTest(len(differences), mean, None, None)
    changed = differences[differences != 0]
    if not len(changed):
        return PairedTest(len(differences), mean, 0.0, 1.0)
    ranks = stats.rankdata(np.abs(changed))
    effect = float((np.sign(changed) * ranks).sum() / ranks.sum())
    return PairedTest(len(differences), mean, effect, float(stats.wilcoxon(differences).pvalue))


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Holm's correction over the p-values that are defined."""
    ranked = sorted((p, index) for index, p in enumerate(p_values) if p is not None)
    corrected: list[float | None] = [None] * len(p_values)
    highest = 0.0
    for rank, (p, index) in enumerate(ranked):
        corrected[index] = highest = min(max(highest, (len(ranked) - rank) * p), 1.0)
    return corrected
