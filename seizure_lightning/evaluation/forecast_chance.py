"""Whether a forecast is better than the moving average, with weeks as the units of evidence.

It must pass two one-sided tests, so its p-value is the larger. One is of the Brier score. That
alone is too easy: over years, a constant beats a noisy 90-day mean of seizures that come at random.
So the forecast must also be higher before seizures than at other times of the same four weeks.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri, stdtr

from seizure_lightning.protocol.forecast import DAY_S

MIN_WEEKS = 6
_WEEK_S = 7 * DAY_S
_WEEKS_ALIKE = 4
_SUREST = 1e-6


def skill_p_value(
    end_s: np.ndarray, outcome: np.ndarray, forecast: np.ndarray, reference: np.ndarray
) -> float:
    gain = (reference - outcome) ** 2 - (forecast - outcome) ** 2
    return _mean_above_zero(np.bincount(weeks(end_s), gain))


def timing_p_value(end_s: np.ndarray, outcome: np.ndarray, forecast: np.ndarray) -> float:
    month = np.unique((end_s - end_s[0]) // (_WEEKS_ALIKE * _WEEK_S), return_inverse=True)[1]
    sure = forecast.clip(_SUREST, 1 - _SUREST)
    odds, seen = (
        x - (np.bincount(month, x) / np.bincount(month))[month]
        for x in (np.log(sure / (1 - sure)), outcome)
    )
    return _mean_above_zero(np.bincount(weeks(end_s), odds.round(9) * seen))


def weeks(end_s: np.ndarray) -> np.ndarray:
    """For each window, the number of its week among those that have any."""
    return np.unique((end_s - end_s[:1]) // _WEEK_S, return_inverse=True)[1]


def combined(p_values: Sequence[float]) -> float:
    """Stouffer's rule over patients, who count alike."""
    scores = ndtri(np.clip(p_values, 1e-15, 1 - _SUREST))
    return float(ndtr(scores.sum() / np.sqrt(len(scores))))


def _mean_above_zero(weekly: np.ndarray) -> float:
    """A t test. Weeks that resemble their neighbours count as fewer, as in an AR(1) series."""
    centred = weekly - weekly.mean()
    if not (spread := centred @ centred):
        return 0.0 if weekly[0] > 0 else 1.0
    likeness = np.clip(centred[1:] @ centred[:-1] / spread, 0, 0.9)
    count = max(len(weekly) * (1 - likeness) / (1 + likeness), 2)
    return float(stdtr(count - 1, -weekly.mean() / weekly.std(ddof=1) * np.sqrt(count)))
