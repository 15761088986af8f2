"""Each seizure against the time just before it, and sham onsets that are measured the same way."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.evaluation.windows import Score, auc
from seizure_lightning.protocol.labels import Labels, LeadSeizure
from seizure_lightning.protocol.surroundings import REACH_MIN, baseline, least_min, quiet_stretches
from seizure_lightning.timeline import TOLERANCE_S, Span, Spans, intersect

SHAMS_PER_SEIZURE = 12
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
    def sham_aucs(self) -> list[float]:
        """The same AUC where no seizure follows, at the places nearest to the seizures.

        Near ones are the most alike: far from seizures, many models say 0 and never move.
        """
        places = np.array(list(self._sham_places())).reshape(-1, 3)
        places = places[self._enough(places[:, :2]) & self._enough(places[:, 1:])]
        onsets_s = [lead.seizure.onset_s for lead in self.seizures]
        distance_s = np.abs(places[:, 2:] - onsets_s).min(axis=1, initial=np.inf)
        nearest = np.argsort(distance_s, kind="stable")[: SHAMS_PER_SEIZURE * len(onsets_s)]
        found = (self._auc(Span(a, b), Span(b, c)) for a, b, c in places[nearest].tolist())
        return [each for each in found if each is not None]

    def approaches(self) -> Iterator[dict[str, list[float]]]:
        """For each seizure with a local AUC, the mean probability by minutes from its onset."""
        protocol = self.labels.protocol
        width_min = protocol.sop_min / _BINS_PER_SOP
        for lead, before, local in zip(self.seizures, self.baselines, self.local_aucs, strict=True):
            if local is None:
                continue
            windows = self._within(Span(before[0].start_s, lead.seizure.onset_s))
            middle_min = ((windows.start_s + windows.end_s) / 2 - lead.seizure.onset_s) / 60
            steps = (middle_min + protocol.sph_min) // width_min
            bins, index = np.unique(steps, return_inverse=True)
            means = np.bincount(index, windows.probability) / np.bincount(index)
            minutes = np.minimum((bins + 0.5) * width_min - protocol.sph_min, 0)
            yield {"minutes": minutes.round(6).tolist(), "probability": means.round(6).tolist()}

    def _sham_places(self) -> Iterator[tuple[float, float, float]]:
        """Where a baseline begins, and where a sham preictal span begins and ends."""
        sop_s = 60 * self.labels.protocol.sop_min
        covered = intersect(self._covered, self._quiet)
        starts_s, quiet_starts_s = ([x.start_s for x in each] for each in (covered, self._quiet))
        end_s = np.inf
        while count := bisect_left(starts_s, end_s - TOLERANCE_S):
            end_s = min(end_s, covered[count - 1].end_s)
            earliest_s = quiet_starts_s[bisect_left(quiet_starts_s, end_s) - 1]
            start_s = max(end_s - sop_s, earliest_s)
            yield max(start_s - 60 * REACH_MIN, earliest_s), start_s, end_s
            end_s = start_s

    def _enough(self, spans: Spans | np.ndarray) -> np.ndarray:
        """True for each span of which the windows cover enough."""
        covered_s = np.diff(np.interp(np.reshape(spans, (-1, 2)), *self._coverage))
        return np.asarray(covered_s[:, 0] >= 60 * least_min(self.labels.protocol) - TOLERANCE_S)

    def _auc(self, before: Span, preictal: Span) -> Score:
        return auc(*(np.sort(self._within(span).probability) for span in (preictal, before)))

    def _within(self, span: Span) -> Predictions:
        first = self.windows.start_s.searchsorted(span.start_s - TOLERANCE_S)
        stop = self.windows.end_s.searchsorted(span.end_s + TOLERANCE_S, "right")
        return self.windows[first:stop]

    @cached_property
    def _quiet(self) -> Spans:
        return quiet_stretches(self.labels, self.ordered)

    @cached_property
    def _covered(self) -> Spans:
        return self.windows.covered()

    @cached_property
    def _coverage(self) -> tuple[np.ndarray, np.ndarray]:
        """The edges of the covered time, and how much of it has passed at each."""
        edges_s = np.array(self._covered or [(0, 0)], np.float64)
        return edges_s.ravel(), np.cumsum(np.diff(edges_s) * [0, 1])
