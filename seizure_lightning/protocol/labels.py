"""Which time is preictal and which is interictal."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import ClassVar

from seizure_lightning.errors import require, within
from seizure_lightning.timeline import (
    ALWAYS,
    TOLERANCE_S,
    Seizure,
    Span,
    Spans,
    intersect,
    merge,
    seconds,
    subtract,
)

MAX_MINUTES = 366 * 1440


@dataclass(frozen=True)
class Protocol:
    """How time is labelled. The defaults are those of Shi and Liu (2024).

    Args:
        sph_min: Seizure prediction horizon: the least warning that counts.
        sop_min: Seizure occurrence period: the length of preictal time and of a warning.
        interictal_gap_min: Interictal time is at least this far from every seizure.
        lead_gap_min: A lead seizure begins at least this long after the one before it ends.
        min_preictal_min: A lead seizure is usable with this much recorded preictal time.
        postictal_min: Time after each seizure that is neither preictal nor scored.
        trailing_interictal: Whether time after the last lead seizure can be interictal.
    """

    sph_min: float = 5.0
    sop_min: float = 30.0
    interictal_gap_min: float = 240.0
    lead_gap_min: float = 30.0
    min_preictal_min: float = 20.0
    postictal_min: float = 0.0
    trailing_interictal: bool = True

    def __post_init__(self) -> None:
        minutes = {key: value for key, value in vars(self).items() if key.endswith("_min")}
        require(
            *(within(f"protocol.{key}", value, 0, MAX_MINUTES) for key, value in minutes.items()),
            (self.sop_min != 0, "protocol.sop_min must be above 0."),
            (
                not self.min_preictal_min > self.sop_min,
                f"protocol.min_preictal_min ({self.min_preictal_min:g}) is more than "
                f"protocol.sop_min ({self.sop_min:g}), so no seizure could be usable. Lower it.",
            ),
        )

    @property
    def horizon_s(self) -> float:
        """How far past a window's end its forecast reaches: SPH + SOP."""
        return 60 * (self.sph_min + self.sop_min)

    def warning_period(self, seizure: Seizure) -> Span:
        """An alarm in this span, ends included, predicts the seizure."""
        end_s = seizure.onset_s - 60 * self.sph_min
        return Span(end_s - 60 * self.sop_min, end_s)

    def label(self, seizures: Iterable[Seizure], recordings: Iterable[Span]) -> "Labels":
        seizures, recordings = tuple(sorted(seizures)), tuple(recordings)
        recorded = merge(recordings)
        leads, previous_end_s = [], -inf
        for seizure in seizures:
            if seizure.onset_s - previous_end_s >= 60 * self.lead_gap_min - TOLERANCE_S:
                recovered = Span(previous_end_s + 60 * self.postictal_min, inf)
                zone = intersect([self.warning_period(seizure)], [recovered])
                preictal = intersect(zone, recorded)
                enough = seconds(preictal) >= 60 * self.min_preictal_min - TOLERANCE_S
                leads.append(LeadSeizure(seizure, zone, preictal, enough and bool(preictal)))
            previous_end_s = max(previous_end_s, seizure.offset_s)
        # However short the gap, preictal and postictal time is never interictal as well.
        before_s = 60 * max(self.interictal_gap_min, self.sph_min + self.sop_min)
        after_s = 60 * max(self.interictal_gap_min, self.postictal_min)
        near = [Span(onset_s - before_s, offset_s + after_s) for onset_s, offset_s in seizures]
        if leads and not self.trailing_interictal:
            near.append(Span(leads[-1].seizure.onset_s, inf))
        return Labels(self, seizures, recordings, tuple(leads), subtract([ALWAYS], near))


@dataclass(frozen=True)
class LeadSeizure:
    seizure: Seizure
    zone: Spans
    """Its preictal time, recorded or not."""
    preictal: Spans
    """The recorded part of `zone`."""
    usable: bool


@dataclass(frozen=True)
class Labels:
    """One patient's time under one protocol."""

    protocol: Protocol
    seizures: tuple[Seizure, ...]
    recordings: Spans
    leads: tuple[LeadSeizure, ...]
    interictal_zones: Spans
    """Interictal time, recorded or not."""

    is_forecast: ClassVar[bool] = False

    @cached_property
    def recorded(self) -> Spans:
        return merge(self.recordings)

    @cached_property
    def usable(self) -> tuple[LeadSeizure, ...]:
        """The lead seizures with enough recorded preictal time."""
        return tuple(lead for lead in self.leads if lead.usable)

    @cached_property
    def preictal(self) -> Spans:
        """Recorded preictal time of the usable seizures."""
        return merge(span for lead in self.usable for span in lead.preictal)

    @cached_property
    def interictal(self) -> Spans:
        """Recorded interictal time."""
        return intersect(self.interictal_zones, self.recorded)

    @cached_property
    def labelled(self) -> Spans:
        return merge(self.preictal + self.interictal)

    @cached_property
    def periods(self) -> dict[Seizure, Span]:
        """All time, cut at the end of each usable seizure. The last takes what follows it."""
        seizures = [lead.seizure for lead in self.usable]
        cuts = [-inf, *(seizure.offset_s for seizure in seizures[:-1]), inf]
        return dict(zip(seizures, map(Span, cuts, cuts[1:]), strict=False))

    @cached_property
    def quiet(self) -> Spans:
        """Time outside each seizure's warning period and the hour, or two SOPs, after it."""
        protocol = self.protocol
        after_s = 60 * max(protocol.postictal_min, min(60.0, 2 * protocol.sop_min))
        near = (Span(protocol.warning_period(x)[0], x.offset_s + after_s) for x in self.seizures)
        return subtract([ALWAYS], near)

    def without_seizures(self, spans: Iterable[Span]) -> Spans:
        """`spans` outside seizures and their postictal time: what `continuous` scoring covers."""
        return subtract(spans, self._unscored)

    def seizures_in(self, spans: Iterable[Span]) -> tuple[LeadSeizure, ...]:
        """The usable seizures that have preictal time in `spans`."""
        (starts_s, ends_s), found = self._reaches, set[int]()
        for piece in intersect(spans, self.preictal):
            near = range(bisect_right(ends_s, piece[0]), bisect_left(starts_s, piece[1]))
            if len(near) == 1:
                found.add(near[0])
            else:  # under a short lead gap, one seizure's preictal time may touch another's
                found.update(k for k in near if intersect(self.usable[k].preictal, [piece]))
        return tuple(self.usable[index] for index in sorted(found))

    def interictal_before(self, lead: LeadSeizure) -> Spans:
        """Interictal time between the lead seizure before this one and this one."""
        onset_s = lead.seizure.onset_s
        earlier = bisect_left(self.leads, onset_s, key=lambda each: each.seizure.onset_s)
        since_s = self.leads[earlier - 1].seizure.onset_s if earlier else -inf
        return intersect(self.interictal, [Span(since_s, onset_s)])

    @cached_property
    def _unscored(self) -> Spans:
        after_s = 60 * self.protocol.postictal_min
        return merge(Span(onset_s, end_s + after_s) for onset_s, end_s in self.seizures)

    @cached_property
    def _reaches(self) -> tuple[list[float], list[float]]:
        """Where each usable seizure's preictal time starts and ends. Both rise."""
        spans = [lead.preictal for lead in self.usable]
        return [each[0].start_s for each in spans], [each[-1].end_s for each in spans]
