"""Labels for forecasts, which have no preictal or interictal time: only what follows a moment."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from seizure_lightning.protocol.labels import Labels, LeadSeizure, Protocol
from seizure_lightning.timeline import (
    TOLERANCE_S,
    Seizure,
    Span,
    Spans,
    intersect,
    merge,
    subtract,
    widen,
)

DAY_S = 86400.0
MAX_UNWATCHED_S = 60.0
"""A gap up to this long, as between two files of one recording, counts as observed."""
_INSTANT_S = 1e-3
"""Spans leave out their ends, and the last moment whose horizon was observed counts."""


@dataclass(frozen=True)
class ForecastLabels(Labels):
    """A window is judged by its end: positive if any seizure begins in the SOP one SPH later.

    `recordings` is the observed time. `preictal` and `interictal` hold the ends of the positive and
    of the negative windows that count. Every seizure is among `leads`, as every one is forecast.
    """

    is_forecast = True

    @classmethod
    def of(
        cls, protocol: Protocol, seizures: Iterable[Seizure], observed: Iterable[Span]
    ) -> "ForecastLabels":
        seizures, observed = tuple(sorted(seizures)), tuple(observed)
        sph_s, horizon_s = 60 * protocol.sph_min, protocol.horizon_s
        counted = merge(
            Span(start_s - sph_s, end_s - horizon_s + _INSTANT_S)
            for start_s, end_s in _without_short_gaps(observed)
        )
        leads = []
        for seizure in seizures:
            zone = (protocol.warning_period(seizure),)
            ends = intersect(zone, counted)
            leads.append(LeadSeizure(seizure, zone, ends, bool(ends)))
        negative = subtract(counted, (span for lead in leads for span in lead.zone))
        return cls(protocol, seizures, observed, tuple(leads), negative)

    @cached_property
    def interictal(self) -> Spans:
        return merge(self.interictal_zones)

    def classes(self, end_s: np.ndarray) -> np.ndarray:
        """For windows with these ends: 1 or 0, or -1 where the horizon was not wholly observed."""
        starts_s, ends_s = self._watched
        index = starts_s.searchsorted(end_s + 60 * self.protocol.sph_min + TOLERANCE_S) - 1
        is_observed = end_s + self.protocol.horizon_s <= ends_s[index] + TOLERANCE_S
        return np.where(is_observed, self.counts(end_s) > 0, -1).astype(np.int8)

    def counts(self, end_s: np.ndarray) -> np.ndarray:
        """How many seizures begin in the horizon of each."""
        before, by_close = (
            self.onsets_s.searchsorted(end_s + ahead_s + TOLERANCE_S, "right")
            for ahead_s in (60 * self.protocol.sph_min, self.protocol.horizon_s)
        )
        return np.asarray(by_close - before)

    def is_forecast_by(self, end_s: np.ndarray) -> np.ndarray:
        """For each seizure: it lies in the horizon of one of these ends, which are sorted."""
        first, stop = (
            end_s.searchsorted(self.onsets_s - ahead_s - TOLERANCE_S)
            for ahead_s in (self.protocol.horizon_s, 60 * self.protocol.sph_min)
        )
        return np.asarray(stop > first)

    def seizures_in(self, spans: Iterable[Span]) -> tuple[LeadSeizure, ...]:
        """Each belongs to the span that holds its first positive end, and so to one part only."""
        edges = np.reshape(merge(spans), (-1, 2)) + TOLERANCE_S
        ranges = np.searchsorted(self._reaches[0], edges).tolist()
        return tuple(lead for first, stop in ranges for lead in self.usable[first:stop])

    def is_clear(self, end_s: np.ndarray) -> np.ndarray:
        """True where a seizure in the horizon would be a lead one, whenever it began there."""
        opens_s = end_s + 60 * self.protocol.sph_min
        last_end_s = self._last_ends_s[self.onsets_s.searchsorted(opens_s + TOLERANCE_S, "right")]
        return np.asarray(opens_s - last_end_s >= 60 * self.protocol.lead_gap_min - TOLERANCE_S)

    def known_before(self, spans: Iterable[Span], later: Spans) -> Spans:
        """The part of `spans` whose windows' labels do not reach into the time `later`."""
        horizon_s = self.protocol.horizon_s
        return subtract(spans, (Span(start_s - horizon_s, start_s) for start_s, _ in later))

    @cached_property
    def onsets_s(self) -> np.ndarray:
        return np.array([seizure.onset_s for seizure in self.seizures], float)

    @cached_property
    def is_lead(self) -> np.ndarray:
        """For each seizure: it begins protocol.lead_gap_min or more after those before it."""
        gaps_s = self.onsets_s - self._last_ends_s[:-1]
        return np.asarray(gaps_s >= 60 * self.protocol.lead_gap_min - TOLERANCE_S)

    @cached_property
    def _last_ends_s(self) -> np.ndarray:
        return np.maximum.accumulate([-inf, *(seizure.offset_s for seizure in self.seizures)])

    @cached_property
    def _watched(self) -> np.ndarray:
        return np.array([Span(-inf, -inf), *_without_short_gaps(self.recordings)]).T.copy()


def _without_short_gaps(observed: Spans) -> Spans:
    margin_s = MAX_UNWATCHED_S / 2
    return widen(widen(merge(observed), margin_s), -margin_s)
