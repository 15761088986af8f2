"""Refitting at fixed dates, as a forecaster in use would be."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, inf

import numpy as np

from seizure_lightning.errors import listing, require, within
from seizure_lightning.protocol.division import Context, Division, Fold, NoFoldsError, Split
from seizure_lightning.protocol.forecast import DAY_S, ForecastLabels
from seizure_lightning.protocol.labels import Labels
from seizure_lightning.timeline import TOLERANCE_S, Span, intersect, seconds

_MAX_DAYS = 36_525
_MAX_FOLDS = 10_000


@dataclass(frozen=True, kw_only=True)
class Rolling(Division):
    """Train on the past, test until the next refit, and move on. Days count from time 0.

    A refit needs min_seizures usable seizures to learn from, and time without one. Where it lacks
    them, the model before it stays in use; before the first model, nothing is tested.

    Args:
        first_days: The first fold trains on so many days.
        every_days: The time from one refit to the next.
        last_days: Learn from only the last so many days; all of the past by default.
    """

    first_days: float = 60.0
    every_days: float = 30.0
    last_days: float | None = None

    contiguous = True

    def __post_init__(self) -> None:
        super().__post_init__()
        days = {key: x for key, x in vars(self).items() if key.endswith("_days") and x is not None}
        require(*(within(f"division.{key}", x, 0.001, _MAX_DAYS) for key, x in days.items()))

    @property
    def needs_order(self) -> bool:
        return True

    def check(self, labels: Labels) -> None:
        if len(labels.usable) < self.min_seizures:
            raise self._too_short(labels)
        super().check(labels)

    def splits(self, labels: Labels, context: Context) -> Iterator[Split]:
        refits_s = list(self._refits_s(labels, context))
        if not refits_s:
            raise self._too_short(labels)
        cuts_s = [*(_between_seizures(labels, refit_s) for refit_s in refits_s), inf]
        for refit_s, test in zip(refits_s, map(Span, cuts_s, cuts_s[1:]), strict=True):
            if intersect(labels.labelled, [test]):
                yield Split(self._past(labels, refit_s), [test])

    def notes(self, labels: Labels, folds: Sequence[Fold]) -> list[str]:
        def periods(spans: Sequence[Span]) -> float:
            return seconds(intersect(spans, labels.labelled)) / (DAY_S * self.every_days)

        first_s = folds[0].test[0].start_s
        is_late = periods([Span(DAY_S * self.first_days, first_s)]) > 0.05
        kept = [index for index, fold in enumerate(folds) if periods(fold.test) > 1.5]
        lacked = f"{self.min_seizures} seizures (division.min_seizures) and time without one"
        late = f"Testing begins on day {first_s / DAY_S:.4g}, as no earlier refit had {lacked}."
        stayed = f"The model of fold {listing(kept)} stays in use past a refit that lacks {lacked}."
        return [late] * is_late + [stayed] * bool(kept)

    def on_all_time(self, labels: Labels, ordered: bool) -> Fold:
        since_s = self._past(labels, labels.recorded[-1].end_s)[0].start_s
        return self.fold(labels, Split([Span(since_s, inf)], []), ordered)

    def _past(self, labels: Labels, refit_s: float) -> list[Span]:
        """The time whose labels are known by then. Interictal time needs no seizure to follow."""
        protocol = labels.protocol
        gap_s = 0 if labels.is_forecast else 60 * protocol.interictal_gap_min
        since_s = -inf if self.last_days is None else refit_s - DAY_S * self.last_days
        return [Span(since_s, refit_s - max(gap_s, protocol.horizon_s))]

    def _refits_s(self, labels: Labels, context: Context) -> Iterator[float]:
        """The dates that have something to learn from, and something to test before the next."""
        count = ceil((labels.recorded[-1].end_s / DAY_S - self.first_days) / self.every_days)
        if count > _MAX_FOLDS:
            raise NoFoldsError(f"it would have {count} folds. Raise division.every_days.")
        days = (self.first_days + index * self.every_days for index in range(count + 1))
        # On the windows' own grid, so that none is lost between two folds.
        window_s = context.window_s
        dates_s = dict.fromkeys(window_s * ceil(DAY_S * x / window_s - TOLERANCE_S) for x in days)
        for refit_s, next_s in pairwise(dates_s):
            coming = [Span(refit_s, next_s)]
            if _classes(labels, coming, window_s) and self._can_learn(labels, refit_s, context):
                yield refit_s

    def _can_learn(self, labels: Labels, refit_s: float, context: Context) -> bool:
        split = Split(self._past(labels, refit_s), [Span(refit_s, inf)])
        fold = self.fold(labels, split, context.ordered)
        return (
            len(labels.seizures_in(fold.train + fold.val)) >= self.min_seizures
            and _classes(labels, fold.train, context.window_s) == 2
            and _classes(labels, fold.val, context.window_s) > 0
        )

    def _too_short(self, labels: Labels) -> NoFoldsError:
        days = labels.recorded[-1].end_s / DAY_S if labels.recorded else 0.0
        return NoFoldsError(
            f"too short: it has {days:.4g} days, and {len(labels.usable)} usable seizures of "
            f"{len(labels.seizures)}. It needs more than {self.first_days:g} days "
            f"(division.first_days). Before some refit it needs {self.min_seizures} seizures "
            "(division.min_seizures) and time without one, and after it a whole observed SOP."
        )


def _classes(labels: Labels, spans: Sequence[Span], window_s: float) -> int:
    """How many classes have a window there. A day's forecasts are too sparse to go by spans."""
    if not isinstance(labels, ForecastLabels):
        return sum(bool(intersect(spans, each)) for each in (labels.preictal, labels.interictal))
    steps = [np.arange(ceil(a / window_s) + 1, b // window_s + 1) for a, b in spans]
    found = labels.classes(window_s * np.concatenate([[], *steps]))
    return sum(label in found for label in (0, 1))


def _between_seizures(labels: Labels, time_s: float) -> float:
    """A seizure's preictal time is tested by one model, so the next takes over after it."""
    coming = labels.seizures_in([Span(time_s, time_s + labels.protocol.horizon_s)])
    if labels.is_forecast or not coming or coming[0].preictal[0].start_s >= time_s:
        return time_s
    return coming[0].seizure.offset_s
