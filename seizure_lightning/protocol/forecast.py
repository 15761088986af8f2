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
        opens_s = end_s + 60 * self.protocol.sph_min + TOLERANCE_S
        closes_s = end_s + self.protocol.horizon_s
        starts_s, ends_s = self._watched
        counts = closes_s <= ends_s[starts_s.searchsorted(opens_s, "right") - 1] + TOLERANCE_S
        before, by_close = (
            self.onsets_s.searchsorted(x, "right") for x in (opens_s, closes_s + TOLERANCE_S)
        )
        return np.where(counts, by_close > before, -1).astype(np.int8)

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
    def _last_ends_s(self) -> np.ndarray:
        return np.maximum.accumulate([-inf, *(seizure.offset_s for seizure in self.seizures)])

    @cached_property
    def _watched(self) -> np.ndarray:
        return np.array([Span(-inf, -inf), *_without_short_gaps(self.recordings)]).T.copy()


def _without_short_gaps(observed: Spans) -> Spans:
    margin_s = MAX_UNWATCHED_S / 2
    return widen(widen(merge(observed), margin_s), -margin_s)
