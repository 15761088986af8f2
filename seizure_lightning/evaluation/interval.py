"""The interval of a false-alarm rate. False alarms come in runs, so Poisson's is too narrow."""

from collections import defaultdict
from collections.abc import Sequence
from math import inf

import numpy as np

from seizure_lightning.evaluation.chance import SIGNIFICANCE, rate_interval
from seizure_lightning.evaluation.events import Outcome
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.protocol.division import time_at
from seizure_lightning.timeline import hours, merge

LEAST_BLOCKS = 4
_BLOCK_H, _MOST_BLOCKS = 72, 30
_NEAR_SHARE = 0.15
"""Of the half-hours: those with the highest probabilities are where alarms come closest."""


def false_alarm_interval(
    outcomes: Sequence[Outcome], count: int, time_h: float
) -> tuple[float, float]:
    """The 95% interval of a Poisson rate, in which a run of false alarms counts as one event.

    The spread between equal blocks of each patient's time gives the length of a run. Few alarms or
    none show no spread, so the upper end also allows for that of the near misses.
    """
    by_patient = defaultdict(list)
    for outcome in outcomes:
        if outcome.trace.false_alarm_time:
            by_patient[id(outcome.trace.labels)].append(outcome)
    alarms, near = zip(*map(_block_counts, by_patient.values()), strict=True)
    run = _run_length(alarms) * _doubt(alarms) if count else 1.0
    longest = max(run, _run_length(near))
    low = rate_interval(count / run, time_h / run)[0]
    high = rate_interval(count / longest, time_h / longest)[1]
    wait_min = min(outcome.rule.refractory_min for outcome in outcomes)
    return low, min(high, max(60 / wait_min if wait_min else inf, count / time_h))


def _block_counts(folds: Sequence[Outcome]) -> tuple[np.ndarray, np.ndarray]:
    """In each block of one patient's time, the false alarms and the near misses."""
    time = merge(span for fold in folds for span in fold.trace.false_alarm_time)
    blocks = int(np.clip(hours(time) // _BLOCK_H, LEAST_BLOCKS, _MOST_BLOCKS))
    cuts_s = [time_at(time, part / blocks) for part in range(1, blocks)]
    alarms_s = np.concatenate([fold.alarms_s[fold.is_false] for fold in folds])
    parts = [fold.trace.windows[fold.trace.is_interictal] for fold in folds]
    windows = parts[0] if len(parts) == 1 else Predictions.join(parts)
    near_s = np.empty(0)
    if cells := min(int(2 * hours(time)), len(windows)):
        firsts = np.arange(cells) * len(windows) // cells
        sizes = np.diff(firsts, append=len(windows))
        means = (np.add.reduceat(windows.probability, firsts) / sizes).round(12)
        near_s = windows.end_s[firsts[means > np.quantile(means, 1 - _NEAR_SHARE)]]
    alarms, near = (np.searchsorted(cuts_s, times_s) for times_s in (alarms_s, near_s))
    return np.bincount(alarms, minlength=blocks), np.bincount(near, minlength=blocks)


def _variances(patients: Sequence[np.ndarray]) -> np.ndarray:
    """Of each patient's total, and never below Poisson's."""
    return np.array([max(len(counts) * counts.var(ddof=1), counts.sum()) for counts in patients])


def _run_length(patients: Sequence[np.ndarray]) -> float:
    return float(max(_variances(patients).sum(), 1) / max(sum(map(np.sum, patients)), 1))


def _doubt(patients: Sequence[np.ndarray]) -> float:
    """Student's t against the normal, squared, for a spread that few blocks measure."""
    from scipy import special  # slow to import

    variances, tail = _variances(patients), 1 - SIGNIFICANCE / 2
    freedom = variances.sum() ** 2 / np.sum(variances**2 / [len(x) - 1 for x in patients])
    return float((special.stdtrit(freedom, tail) / special.ndtri(tail)) ** 2)
