"""The clock controls: what can be scored from times and training labels, with no EEG."""

from math import ceil

import numpy as np

from seizure_lightning.evaluation.predictions import edges_of
from seizure_lightning.evaluation.windows import Score, auc
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.timeline import Spans, intersect, seconds

SCALE_H = 8.0
DAILY_SCALE_H = 2.0
CLOCKS = ("clock_auc", "daily_clock_auc")
_DIAL_S = np.arange(150.0, 86400, 300)
_DAY_S = 86400.0
_STEP_S = 30.0
_MAX_MOMENTS = 20_000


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


def clock_aucs(plan: PatientPlan, fold_index: int) -> dict[str, Score]:
    """The AUCs of the clock and of the daily clock on a fold's test time, from headers alone."""
    if not plan.patient.ordered or plan.labels.is_forecast:
        return dict.fromkeys(CLOCKS)
    fold, classes = plan.folds[fold_index], (plan.labels.preictal, plan.labels.interictal)
    test = [intersect(fold.test, each) for each in classes]
    if not all(test):
        return dict.fromkeys(CLOCKS)
    train = [intersect(fold.train, each) for each in classes]
    if not all(train):  # other patients' clocks say nothing of this one's
        return dict.fromkeys(CLOCKS, 0.5)
    tested, (preictal_s, interictal_s) = list(map(moments, test)), map(moments, train)
    dial = _daily_density(preictal_s) / _daily_density(interictal_s)
    daily = auc(*(np.sort(np.interp(x, _DIAL_S, dial, period=_DAY_S).round(9)) for x in tested))
    clock: Score = 0.5  # it is constant beyond the training time
    if max(preictal_s[-1], interictal_s[-1]) > min(each[0] for each in tested):
        logits = clock_logit(np.concatenate(tested), preictal_s, interictal_s)
        clock = auc(*map(np.sort, np.split(logits, [len(tested[0])])))
    return dict(zip(CLOCKS, (clock, daily), strict=True))


def clock_auc(plan: PatientPlan, fold_index: int) -> Score:
    return clock_aucs(plan, fold_index)["clock_auc"]


def _daily_density(times_s: np.ndarray) -> np.ndarray:
    """At each place on the 24 h dial, the mean weight of these moments."""
    places = len(_DIAL_S)
    counts = np.bincount((times_s * places // _DAY_S).astype(int) % places, minlength=places)
    apart_s = np.minimum(_DIAL_S - _DIAL_S[0], _DAY_S + _DIAL_S[0] - _DIAL_S)
    weights = np.exp(-apart_s / (3600 * DAILY_SCALE_H))
    return np.convolve(np.tile(counts, 2), weights, "valid")[1:] / len(times_s)


def moments(spans: Spans) -> np.ndarray:
    """Times spread evenly over `spans`."""
    total_s = seconds(spans)
    count = min(max(ceil(total_s / _STEP_S), 100), _MAX_MOMENTS)
    passed_s = (np.arange(count) + 0.5) * total_s / count
    start_s, end_s = edges_of(spans).T
    by_end_s = np.cumsum(end_s - start_s)
    index = by_end_s.searchsorted(passed_s)
    return np.asarray(end_s[index] - (by_end_s[index] - passed_s))
