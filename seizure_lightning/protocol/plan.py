"""One patient's labels and folds, and the time that one fold works on."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import ceil, inf

from seizure_lightning.errors import UserError
from seizure_lightning.protocol.division import Fold
from seizure_lightning.protocol.labels import Labels, LeadSeizure
from seizure_lightning.timeline import (
    Patient,
    Recording,
    Seizure,
    Span,
    Spans,
    intersect,
    merge,
    shift,
)

_SPACING_S = 86400


@dataclass(frozen=True)
class PatientPlan:
    """A patient's labels and folds. One who is `excluded` has no folds, and keeps the labels."""

    patient: Patient
    labels: Labels
    folds: tuple[Fold, ...] = ()
    excluded: str | None = None
    others: Mapping[str, "PatientPlan"] = field(default_factory=dict)
    """The patients that the folds also train on."""
    leaks: bool = False
    """The division shuffles windows, so there are no alarms to score."""
    files_key: str = ""
    """Changes when a recording's file does."""
    lenders: tuple["PatientPlan", ...] = ()
    """For pretraining: every other person, with one fold that learns from all of their time."""

    @property
    def id(self) -> str:
        return self.patient.id

    def on_one_clock(
        self, index: int, as_trained: bool = True
    ) -> tuple[tuple[Recording, ...], Labels, Fold]:
        """A fold with its other patients laid out before time 0, a day or more apart.

        With `as_trained`, the labels count the fold's `early` time as preictal.
        """
        if not 0 <= index < len(self.folds):
            why = f" It is excluded: {self.excluded}" if self.excluded else ""
            raise UserError(
                f"{self.id} has {len(self.folds)} folds, from 0, and no fold {index}.{why}"
            )
        recordings, labels, fold = self.patient.recordings, self.labels, self.folds[index]
        for patient_id, by_s in self._shifts(index).items():
            other, theirs = self.others[patient_id], self.folds[index].others[patient_id]
            recordings = (*(each.shifted(by_s) for each in other.patient.recordings), *recordings)
            labels = _joined(other.labels, by_s, labels)
            fold = Fold(
                merge(shift(theirs.train, by_s) + fold.train),
                merge(shift(theirs.val, by_s) + fold.val),
                fold.test,
                early=merge(shift(theirs.early, by_s) + fold.early),
            )
        return recordings, _with_early(labels, fold.early) if as_trained else labels, fold

    def people(self, index: int) -> list[Spans]:
        """Each person's time on the fold's one clock."""
        found: dict[str, Spans] = {}
        for patient_id, by_s in (self._shifts(index) | {self.id: 0}).items():
            plan = self.others.get(patient_id, self)
            person = plan.patient.person or plan.id
            found[person] = found.get(person, ()) + shift([_extent(plan.labels)], by_s)
        return list(found.values())

    def _shifts(self, index: int) -> dict[str, int]:
        protocol, shifts = self.labels.protocol, {}
        spacing_s = _SPACING_S + 60 * (protocol.sph_min + protocol.sop_min)
        start_s = _extent(self.labels).start_s
        for patient_id in self.folds[index].others:
            extent = _extent(self.others[patient_id].labels)
            shifts[patient_id] = ceil(start_s - spacing_s - extent.end_s)
            start_s = extent.start_s + shifts[patient_id]
        return shifts


def _with_early(labels: Labels, early: Spans) -> Labels:
    if not early:
        return labels
    leads, after_s = [], -inf
    for lead in labels.leads:
        own = intersect(early, [Span(after_s, lead.seizure.onset_s)])
        leads.append(
            replace(lead, zone=merge(lead.zone + own), preictal=merge(lead.preictal + own))
        )
        after_s = lead.seizure.onset_s
    return replace(labels, leads=tuple(leads))


def _extent(labels: Labels) -> Span:
    times = [time for pair in (*labels.recorded, *labels.seizures) for time in pair]
    return Span(min(times), max(times))


def _joined(earlier: Labels, by_s: float, later: Labels) -> Labels:
    def moved(seizure: Seizure) -> Seizure:
        return Seizure(seizure.onset_s + by_s, seizure.offset_s + by_s)

    leads = [
        LeadSeizure(moved(x.seizure), shift(x.zone, by_s), shift(x.preictal, by_s), x.usable)
        for x in earlier.leads
    ]
    zones = shift(intersect(earlier.interictal_zones, [_extent(earlier)]), by_s)
    return replace(
        later,
        seizures=(*map(moved, earlier.seizures), *later.seizures),
        recordings=shift(earlier.recordings, by_s) + later.recordings,
        leads=(*leads, *later.leads),
        interictal_zones=zones + intersect(later.interictal_zones, [Span(_extent(later)[0], inf)]),
    )
