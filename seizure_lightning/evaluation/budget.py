"""Thresholds and calibration from out-of-fold scores. No test data comes here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import exp, floor
from typing import Literal, NamedTuple

import numpy as np

from seizure_lightning.errors import FoldError, require, within
from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.evaluation.events import Trace
from seizure_lightning.timeline import hours

USUAL_BUDGETS = (0.05, 0.1, 0.15, 0.3)
"""False alarms an hour at which every out-of-fold run also records a threshold."""
MAX_LOGIT = 15.0
"""Near the largest that a float32 probability tells from certainty."""
MAX_PROBABILITY = 1 / (1 + exp(-MAX_LOGIT))
_ALARMS_TO_MEASURE = 3
"""With fewer expected, even no false alarm at all leaves the budget in doubt at 95%."""
_LEAST_DEVIATION = 1e-3
_LEAST_SLOPE = 1e-2


@dataclass(frozen=True)
class OutOfFold:
    """Inner folds of each fold's training time. They run for a budget, `calibrate` or a mean.

    Args:
        folds: How many there are. Each is one more training.
        final: "refit" tests a model trained on all of the training time. "mean" tests the mean
            of the inner models, which saves that training.
        calibrate: Make probabilities match how often a labelled window is preictal.
    """

    folds: int = 4
    final: Literal["refit", "mean"] = "refit"
    calibrate: bool = False

    def __post_init__(self) -> None:
        require(within("out_of_fold.folds", self.folds, 2, 100))

    def is_needed_for(self, rule: AlarmRule) -> bool:
        return rule.fpr_budget_per_hour is not None or self.calibrate or self.final == "mean"


class Line(NamedTuple):
    """A rising map from one scale of scores to another."""

    slope: float
    intercept: float

    def __call__(self, scores: np.ndarray) -> np.ndarray:
        return self.slope * scores + self.intercept

    def inverse(self) -> "Line":
        return Line(1 / self.slope, -self.intercept / self.slope)

    def after(self, first: "Line") -> "Line":
        return Line(self.slope * first.slope, self.slope * first.intercept + self.intercept)


def logit(probability: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(probability) - np.log1p(-probability)).clip(-MAX_LOGIT, MAX_LOGIT)


def sigmoid(logits: np.ndarray) -> np.ndarray:
    return np.asarray(np.exp(-np.logaddexp(0, -logits)))


def model_scale(interictal_logits: np.ndarray) -> Line:
    """From standard scores, which have mean 0 and deviation 1 in interictal time, to logits."""
    deviation = max(float(interictal_logits.std()), _LEAST_DEVIATION)
    return Line(deviation, float(interictal_logits.mean()))


def mean_scale(scales: Sequence[Line]) -> Line:
    return Line(*np.mean(scales, axis=0).tolist())


def rescaled(trace: Trace, line: Line) -> Trace:
    """For a trace that holds scores in place of probabilities."""
    windows = replace(trace.windows, probability=sigmoid(line(trace.windows.probability)))
    return replace(trace, windows=windows)


def calibration(traces: Sequence[Trace]) -> Line:
    """From scores to the log odds of being preictal, at the prevalence of these windows."""
    from scipy.optimize import minimize  # slow to import

    classes = [
        np.concatenate([getattr(x, name) for x in traces]) for name in ("preictal", "interictal")
    ]
    counts = list(map(len, classes))
    if not all(counts):
        raise FoldError(
            "the inner folds hold out no preictal or no interictal window to calibrate on. "
            "Shorten window.length_s, or set out_of_fold.calibrate to false."
        )
    scores = np.concatenate(classes)
    spread = max(float(scores.std()), _LEAST_DEVIATION)
    inputs = np.stack([scores / spread, np.ones(len(scores))])
    # Platt's targets keep the slope finite where the classes do not overlap.
    targets = np.repeat([(counts[0] + 1) / (counts[0] + 2), 1 / (counts[1] + 2)], counts)

    def loss(line: np.ndarray) -> tuple[float, np.ndarray]:
        odds = line @ inputs
        value = np.mean(np.logaddexp(0, odds) - targets * odds)
        return float(value), inputs @ (sigmoid(odds) - targets) / len(odds)

    start = [1.0, np.log(counts[0] / counts[1])]
    # A falling line would turn a ranking without skill upside down.
    found = minimize(loss, start, jac=True, bounds=[(_LEAST_SLOPE, None), (None, None)], tol=1e-12)
    return Line(float(found.x[0] / spread), float(found.x[1]))


def false_alarm_hours(traces: Sequence[Trace]) -> float:
    return sum(hours(trace.false_alarm_time) for trace in traces)


def hours_needed(budget_per_hour: float) -> float:
    return _ALARMS_TO_MEASURE / budget_per_hour


def threshold_for(traces: Sequence[Trace], rule: AlarmRule, budget_per_hour: float) -> float:
    """The lowest threshold at which new time like these traces is expected to keep the budget.

    A threshold that lets m peaks through lies just above the next one, and new time passes that
    as often as m + 1 of them. So one alarm fewer than the budget is allowed here.
    """
    allowed = max(floor(budget_per_hour * false_alarm_hours(traces) + 1e-9) - 1, 0)
    levels = np.unique(np.concatenate([[0.0], *(x.windows.probability for x in traces), [1.0]]))
    between = (levels[:-1] + levels[1:]) / 2
    low, high = 0, len(between) - 1
    while low < high:  # a lower threshold arms more windows, and so raises no fewer alarms
        middle = (low + high) // 2
        tried = replace(rule, threshold=float(between[middle]))
        if sum(int(trace.run(tried).is_false.sum()) for trace in traces) <= allowed:
            high = middle
        else:
            low = middle + 1
    return float(between[low])
