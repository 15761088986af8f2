"""Curves over thresholds. They describe test data: a threshold read off them is tuned on it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seizure_lightning.evaluation.events import Outcome
from seizure_lightning.evaluation.local import patient_rises
from seizure_lightning.evaluation.scores import Scores, event_counts, pooled_probabilities
from seizure_lightning.evaluation.verdict import by_patient
from seizure_lightning.evaluation.windows import at_least

_THRESHOLDS = np.arange(1, 20) / 20
_ROC_POINTS = 100
_EVEN_EDGES = np.arange(1, 10) / 10
_RARE_EDGES = np.array([0.003, 0.01, 0.02, 0.04, 0.08, 0.15, 0.3, 0.5, 0.7, 0.9])
"""Finest near 0, where calibrated probabilities of a rare state lie."""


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


def calibration_curve(outcomes: Sequence[Outcome], edges: np.ndarray = _EVEN_EDGES) -> list[Scores]:
    """The share of windows that are preictal, in the bins of probability that `edges` part."""
    classes = pooled_probabilities([outcome.trace for outcome in outcomes])
    bins = [np.split(each, each.searchsorted(edges)) for each in classes]
    return [
        {
            "probability": float((preictal.sum() + interictal.sum()) / count),
            "preictal_share": len(preictal) / count,
            "windows": count,
        }
        for preictal, interictal in zip(*bins, strict=True)
        if (count := len(preictal) + len(interictal))
    ]


def onset_curves(outcomes: Sequence[Outcome]) -> list[Scores]:
    """How the probability approaches each seizure that has a local AUC."""
    return [
        {"patient": controls.patient} | approach
        for controls in (outcome.trace.controls for outcome in outcomes)
        if controls and controls.surroundings
        for approach in controls.surroundings.approaches()
    ]


def sham_curves(outcomes: Sequence[Outcome]) -> list[Scores]:
    """For each patient, what the chance test ranks: the rises of seizures and of sham onsets."""
    found = []
    controls = [outcome.trace.controls for outcome in outcomes if outcome.trace.controls]
    for patient, folds in by_patient(controls).items():
        rises = patient_rises(folds)
        leads = [lead for around in folds for lead in around.compared]
        aucs = [each for around in folds for each in around.local_aucs if each is not None]
        seizures = [
            {"onset_s": lead.seizure.onset_s, "local_auc": local, "rise": round(rise, 3)}
            for lead, local, rise in zip(leads, aucs, rises.seizures, strict=True)
        ]
        shams = np.round(rises.shams, 3).tolist()
        found += [{"patient": patient, "seizures": seizures, "shams": shams}] if seizures else []
    return found


def curves(outcomes: Sequence[Outcome], events: bool = True) -> Scores:
    return {
        "note": "Descriptive: these curves use test data. Do not choose a threshold from them.",
        "operating": operating_curve(outcomes)
        if events and outcomes and outcomes[0].has_events
        else [],
        "roc": roc_curve(outcomes),
        "calibration": calibration_curve(outcomes),
        "reliability": calibration_curve(outcomes, _RARE_EDGES),
        "onset": onset_curves(outcomes),
        "shams": sham_curves(outcomes),
    }
