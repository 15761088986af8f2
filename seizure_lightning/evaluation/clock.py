"""The clock control: what can be scored from times and training labels, with no EEG."""

from math import ceil

import numpy as np

from seizure_lightning.evaluation.windows import Score, auc
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.timeline import Spans, intersect, seconds

SCALE_H = 8.0
_DAY_S = 86400.0
_STEP_S = 30.0
_MAX_MOMENTS = 100_000


def clock_logit(
    times_s: np.ndarray,
    preictal_s: np.ndarray,
    interictal_s: np.ndarray,
    scale_h: float = SCALE_H,
    time_of_day: bool = False,
) -> np.ndarray:
    """The log odds of being preictal, from the training moments of each class.

    Each moment weighs exp(-distance / scale), and the two classes count equally.
    """
    classes = [preictal_s, interictal_s]
    if time_of_day:
        times_s = times_s % _DAY_S
        classes = [np.add.outer([-_DAY_S, 0, _DAY_S], each % _DAY_S).ravel() for each in classes]
    # Beyond the training time the odds are constant. Rounding errors must not rank windows there.
    times_s = times_s.clip(min(map(np.min, classes)), max(map(np.max, classes)))
    scale_s = 3600 * scale_h
    preictal, interictal = (_log_density(times_s / scale_s, np.sort(x) / scale_s) for x in classes)
    return np.asarray(preictal - interictal)


def _log_density(at: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The log of the mean of exp(-|at - known|), from running sums over the sorted `known`."""
    earlier = np.concatenate([[-np.inf], np.logaddexp.accumulate(known)])
    later = np.concatenate([np.logaddexp.accumulate(-known[::-1])[::-1], [-np.inf]])
    index = known.searchsorted(at)
    return np.asarray(np.logaddexp(earlier[index] - at, later[index] + at) - np.log(len(known)))


def clock_auc(plan: PatientPlan, fold_index: int) -> Score:
    """The clock's AUC on a fold's test time, from headers alone."""
    if not plan.patient.ordered:
        return None
    fold, classes = plan.folds[fold_index], (plan.labels.preictal, plan.labels.interictal)
    test, train = ([intersect(part, x) for x in classes] for part in (fold.test, fold.train))
    if not all(test):
        return None
    if not all(train):  # other patients' clocks say nothing of this one's
        return 0.5
    preictal_s, interictal_s = map(moments, train)
    return auc(*(np.sort(clock_logit(moments(x), preictal_s, interictal_s)) for x in test))


def moments(spans: Spans) -> np.ndarray:
    """Times spread evenly over `spans`."""
    total_s = seconds(spans)
    count = min(max(ceil(total_s / _STEP_S), 100), _MAX_MOMENTS)
    passed_s = (np.arange(count) + 0.5) * total_s / count
    start_s, end_s = np.array(spans).T
    by_end_s = np.cumsum(end_s - start_s)
    index = by_end_s.searchsorted(passed_s)
    return np.asarray(end_s[index] - (by_end_s[index] - passed_s))
