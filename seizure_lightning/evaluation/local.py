"""Each seizure against the time just before it, and sham onsets that are measured the same way."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from seizure_lightning.evaluation.chance import Rises
from seizure_lightning.evaluation.coverage import Coverage, clock_time
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.evaluation.rises import Rows, rises
from seizure_lightning.evaluation.windows import Score, auc
from seizure_lightning.protocol.labels import Labels, LeadSeizure
from seizure_lightning.protocol.surroundings import REACH_MIN, baseline, least_min, quiet_stretches
from seizure_lightning.timeline import TOLERANCE_S, Span, Spans, intersect

SHAMS_PER_SEIZURE = 24
_FITTED_PER_SEIZURE = 96
"""The daily rhythm is fitted to more shams than are ranked: two days of them, at the usual SOP."""
_BINS_PER_SOP = 6


@dataclass(frozen=True)
class Surroundings:
    """One model's probabilities on time that it has not trained on, around its test seizures."""

    windows: Predictions
    labels: Labels
    seizures: Sequence[LeadSeizure]
    ordered: bool = True

    @cached_property
    def baselines(self) -> list[Spans]:
        """For each seizure, one span or none."""
        return [baseline(lead, self.labels.protocol, self._quiet) for lead in self.seizures]

    @cached_property
    def local_aucs(self) -> list[Score]:
        """For each seizure, its preictal windows against its baseline, if that is long enough."""
        return [
            self._auc(before[0], lead.zone[0]) if self._enough(before).any() else None
            for lead, before in zip(self.seizures, self.baselines, strict=True)
        ]

    @cached_property
    def compared(self) -> list[LeadSeizure]:
        """The seizures that have a local AUC."""
        return list(compress(self.seizures, (each is not None for each in self.local_aucs)))

    @cached_property
    def rows(self) -> Rows:
        """Those of the compared seizures, and then those of sham onsets, the nearest first.

        Near ones are the most alike: far from seizures, many models say 0 and never move.
        """
        places = np.array(list(self._sham_places())).reshape(-1, 4)
        places = places[self._enough(places[:, 1:3]) & self._enough(places[:, 2:])]
        ends = self.windows.end_s.searchsorted(places[:, 1:] + TOLERANCE_S, "right")
        places = places[np.diff(ends).all(axis=1)]  # a long window may cover a span and end later
        onsets_s = np.array([-np.inf, *(lead.seizure.onset_s for lead in self.seizures), np.inf])
        end_s = places[:, 3]
        after = onsets_s.searchsorted(end_s)
        distance_s = np.minimum(onsets_s[after] - end_s, end_s - onsets_s[after - 1])
        nearest = np.argsort(distance_s, kind="stable")[: _FITTED_PER_SEIZURE * len(self.seizures)]
        periods = [self.labels.protocol.warning_period(lead.seizure) for lead in self.compared]
        real = [(self._quiet_since(start_s), end_s) for start_s, end_s in periods]
        reaches_s = np.concatenate([np.reshape(real, (-1, 2)), places[nearest][:, [0, 3]]])
        is_seizure = np.arange(len(reaches_s)) < len(real)
        return Rows.of(self.windows, reaches_s, 60 * self.labels.protocol.sop_min, is_seizure)

    def approaches(self) -> Iterator[dict[str, list[float]]]:
        """For each seizure with a local AUC, the mean probability by minutes from its onset."""
        protocol = self.labels.protocol
        width_min = protocol.sop_min / _BINS_PER_SOP
        for lead, before, local in zip(self.seizures, self.baselines, self.local_aucs, strict=True):
            if local is None:
                continue
            windows = self.windows.within(Span(before[0].start_s, lead.seizure.onset_s))
            middle_min = ((windows.start_s + windows.end_s) / 2 - lead.seizure.onset_s) / 60
            steps = (middle_min + protocol.sph_min) // width_min
            bins, index = np.unique(steps, return_inverse=True)
            means = np.bincount(index, windows.probability) / np.bincount(index)
            minutes = np.minimum((bins + 0.5) * width_min - protocol.sph_min, 0)
            yield {"minutes": minutes.round(6).tolist(), "probability": means.round(6).tolist()}

    def _sham_places(self) -> Iterator[tuple[float, float, float, float]]:
        """Where quiet time and a baseline begin, and where a sham preictal span begins and ends."""
        sop_s = 60 * self.labels.protocol.sop_min
        covered = intersect(self._covered, self._quiet)
        starts_s, end_s = [span.start_s for span in covered], np.inf
        while count := bisect_left(starts_s, end_s - TOLERANCE_S):
            end_s = min(end_s, covered[count - 1].end_s)
            earliest_s = self._quiet_since(end_s)
            start_s = max(end_s - sop_s, earliest_s)
            yield earliest_s, max(start_s - 60 * REACH_MIN, earliest_s), start_s, end_s
            end_s = start_s

    def _quiet_since(self, time_s: float) -> float:
        return self._quiet[bisect_left(self._quiet, (time_s - TOLERANCE_S,)) - 1].start_s

    def _enough(self, spans: Spans | np.ndarray) -> np.ndarray:
        """True for each span of which the windows cover enough."""
        covered_s = self._coverage(np.reshape(spans, (-1, 2)))
        return np.asarray(covered_s >= 60 * least_min(self.labels.protocol) - TOLERANCE_S)

    def _auc(self, before: Span, preictal: Span) -> Score:
        return auc(*(np.sort(self.windows.within(span).probability) for span in (preictal, before)))

    @cached_property
    def _quiet(self) -> Spans:
        return quiet_stretches(self.labels, self.ordered)

    @cached_property
    def _covered(self) -> Spans:
        return clock_time(self.windows)

    @cached_property
    def _coverage(self) -> Coverage:
        return Coverage(self._covered)


def patient_rises(folds: Sequence[Surroundings]) -> Rises:
    """The rises of one patient's compared seizures, in order, and of the shams nearest to them."""
    folds = [around for around in folds if around.seizures]
    if not any(around.compared for around in folds):
        return Rises([], [])
    rows = Rows.join([around.rows for around in folds])
    found = rises(rows, 60 * folds[0].labels.protocol.sop_min, folds[0].ordered)
    is_near = np.concatenate(
        [(~x.rows.is_seizure).cumsum() <= SHAMS_PER_SEIZURE * len(x.seizures) for x in folds]
    )
    return Rises(found[rows.is_seizure].tolist(), found[is_near & ~rows.is_seizure].tolist())
