"""Curves over thresholds. They describe test data: a threshold read off them is tuned on it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seizure_lightning.evaluation.events import Outcome
from seizure_lightning.evaluation.scores import Scores, event_counts, pooled_probabilities
from seizure_lightning.evaluation.windows import at_least

_THRESHOLDS = np.arange(1, 20) / 20
_ROC_POINTS = 100
_CALIBRATION_EDGES = np.array([*np.arange(10) / 10, np.inf])


def operating_curve(outcomes: Sequence[Outcome]) -> list[Scores]:
    """Sensitivity against false alarms, with the rest of each fold's rule unchanged."""
    points = []
    for threshold in _THRESHOLDS.tolist():
        rerun = [each.trace.run(replace(each.rule, threshold=threshold)) for each in outcomes]
        counts = event_counts(rerun)
        points.append(
            {"threshold": threshold} | {key: counts[key] for key in ("sensitivity", "fpr_per_hour")}
        )
    return points


def roc_curve(outcomes: Sequence[Outcome]) -> list[Scores]:
    preictal, interictal = pooled_probabilities([outcome.trace for outcome in outcomes])
    if not len(preictal) or not len(interictal):
        return []
    quantiles = np.linspace(0, 1, _ROC_POINTS // 2)
    levels = [np.quantile(each, quantiles, method="lower") for each in (preictal, interictal)]
    return [
        {
            "false_positive_rate": float(at_least(interictal, level) / len(interictal)),
            "true_positive_rate": float(at_least(preictal, level) / len(preictal)),
        }
        for level in np.unique(np.concatenate([*levels, [np.inf]]))[::-1]
    ]


def calibration_curve(outcomes: Sequence[Outcome]) -> list[Scores]:
    """The share of windows that are preictal, in ten bins of probability."""
    classes = pooled_probabilities([outcome.trace for outcome in outcomes])
    bins = [np.split(each, each.searchsorted(_CALIBRATION_EDGES[1:-1])) for each in classes]
    return [
        {
            "probability": float((preictal.sum() + interictal.sum()) / count),
            "preictal_share": len(preictal) / count,
            "windows": count,
        }
        for preictal, interictal in zip(*bins, strict=True)
        if (count := len(preictal) + len(interictal))
    ]


def curves(outcomes: Sequence[Outcome], events: bool = True) -> Scores:
    return {
        "note": "Descriptive: these curves use test data. Do not choose a threshold from them.",
        "operating": operating_curve(outcomes) if events and outcomes else [],
        "roc": roc_curve(outcomes),
        "calibration": calibration_curve(outcomes),
    }
