"""Scores of single windows, from the sorted probabilities of each class."""

from collections.abc import Iterable
from statistics import fmean

import numpy as np

Score = float | None


def ratio(part: float, whole: float) -> Score:
    return float(part / whole) if whole > 0 else None


def mean(values: Iterable[Score]) -> Score:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def auc(preictal: np.ndarray, interictal: np.ndarray) -> Score:
    """The chance that a preictal window outranks an interictal one; ties count half."""
    below = np.searchsorted(interictal, preictal).sum()
    not_above = np.searchsorted(interictal, preictal, side="right").sum()
    return ratio((below + not_above) / 2, len(preictal) * len(interictal))


def at_least(probabilities: np.ndarray, thresholds: np.ndarray | float) -> np.ndarray:
    """How many of the sorted `probabilities` reach each threshold."""
    return np.asarray(len(probabilities) - np.searchsorted(probabilities, thresholds))


def auprc(preictal: np.ndarray, interictal: np.ndarray) -> Score:
    """Average precision, at the natural share of preictal windows."""
    if not len(preictal) or not len(interictal):
        return None
    true, false = at_least(preictal, preictal), at_least(interictal, preictal)
    return float(np.mean(true / (true + false)))


def threshold_scores(true: int, false: int, preictal: int, interictal: int) -> dict[str, Score]:
    """The scores of Yan et al. (2022), eq. 7 to 11, from true and false positive windows."""
    return {
        "accuracy": ratio(true + interictal - false, preictal + interictal),
        "window_sensitivity": ratio(true, preictal),
        "specificity": ratio(interictal - false, interictal),
        "precision": ratio(true, true + false),
        "f1": ratio(2 * true, true + false + preictal) if preictal else None,
    }


def brier_scores(preictal: np.ndarray, interictal: np.ndarray) -> dict[str, Score]:
    """Skill is measured against always answering with the share of preictal windows."""
    count = len(preictal) + len(interictal)
    error = np.einsum("i,i", 1 - preictal, 1 - preictal) + np.einsum("i,i", interictal, interictal)
    relative = ratio(error * count, len(preictal) * len(interictal))
    return {"brier": ratio(error, count), "brier_skill": None if relative is None else 1 - relative}
