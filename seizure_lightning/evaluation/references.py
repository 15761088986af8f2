"""The two forecasts that need no model: the moving average, and the time of day. Both look back."""

from functools import lru_cache

import numpy as np

from seizure_lightning.protocol.forecast import DAY_S, ForecastLabels
from seizure_lightning.timeline import TOLERANCE_S, Span

AVERAGE_DAYS = 90
_LEAST_DAYS = 30
"""After a long gap, the average reaches back until it holds so many observed days."""
_FIRST_DAYS = 14
"""Anything beats an average of less. A short record waits only a quarter of its time."""
_HOURS = np.arange(24)
_KERNEL = np.exp(8 * (np.cos(2 * np.pi * (_HOURS[:, None] - _HOURS) / 24) - 1))
"""A von Mises kernel over the hours of the day, with a deviation of 1.4 h."""


class References:
    """Of one patient. With `lead`, they know and forecast only time that is clear of seizures."""

    def __init__(self, labels: ForecastLabels, lead: bool) -> None:
        self._labels, self._lead = labels, lead
        self._sop_s = 60 * labels.protocol.sop_min
        observed = labels.recorded or [Span(0, 0)]
        self._extent = extent = Span(observed[0].start_s, observed[-1].end_s)
        self._ready_s = extent.start_s + min(_FIRST_DAYS * DAY_S, extent.duration_s / 4)
        self._ends_s, outcomes = self._outcomes(self._sop_s)
        self._positives = np.concatenate([[0], outcomes.cumsum()])
        self._profiles = self._daily_profiles()

    def moving_average(self, end_s: np.ndarray) -> np.ndarray:
        """The share of the last 90 days' observed SOPs with a seizure; NaN at the very start."""
        known_s = end_s - self._labels.protocol.horizon_s + TOLERANCE_S
        stop = self._ends_s.searchsorted(known_s)
        first = self._ends_s.searchsorted(known_s - AVERAGE_DAYS * DAY_S)
        first = np.minimum(first, stop - round(_LEAST_DAYS * DAY_S / self._sop_s)).clip(min=0)
        count = np.where((stop > first) & (known_s >= self._ready_s), stop - first, np.nan)
        return np.asarray((self._positives[stop] - self._positives[first]) / count)

    def time_of_day(self, end_s: np.ndarray) -> np.ndarray:
        """How many times the mean risk this hour has held, on all earlier days."""
        days, profiles = self._profiles
        known = days.searchsorted((end_s - self._labels.protocol.horizon_s) // DAY_S)
        return np.asarray(profiles[known, _hour(end_s)])

    def _outcomes(self, step_s: float) -> tuple[np.ndarray, np.ndarray]:
        """The ends, a step apart, of the windows that would count, and their labels."""
        labels, (first_s, last_s) = self._labels, self._extent
        ends_s = step_s * np.arange(first_s // step_s, last_s // step_s + 1)
        classes = labels.classes(ends_s)
        counts = (classes >= 0) & (labels.is_clear(ends_s) if self._lead else True)
        return ends_s[counts], classes[counts].astype(int)

    def _daily_profiles(self) -> tuple[np.ndarray, np.ndarray]:
        """The observed days, and for each number of them the relative risk of each hour."""
        step_s = min(self._sop_s, 3600)
        ends_s, outcomes = self._outcomes(step_s)
        days, day = np.unique(ends_s // DAY_S, return_inverse=True)
        counts = np.zeros((2, len(days) + 1, 24))
        for count, values in zip(counts, (outcomes, np.ones(1)), strict=True):
            np.add.at(count, (day + 1, _hour(ends_s)), values * step_s / self._sop_s)
        seen, watched = counts.cumsum(axis=1)
        rate = seen.sum(axis=1, keepdims=True) / watched.sum(axis=1, keepdims=True).clip(min=1)
        profiles = (seen @ _KERNEL + 1) / (rate * watched @ _KERNEL + 1)  # as if one more were seen
        return days, profiles if self._sop_s < DAY_S else np.ones_like(profiles)


@lru_cache(maxsize=8)
def references_of(labels: ForecastLabels, lead: bool = False) -> References:
    """A patient's folds share them."""
    return References(labels, lead)


def _hour(time_s: np.ndarray) -> np.ndarray:
    return np.asarray((time_s + TOLERANCE_S) % DAY_S // 3600).astype(int)
