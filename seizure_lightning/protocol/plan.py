"""One patient's labels and folds, and the time that one fold works on."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import ceil, inf

from seizure_lightning.errors import UserError
from seizure_lightning.protocol.division import Fold
from seizure_lightning.protocol.labels import Labels, LeadSeizure
from seizure_lightning.timeline import Patient, Recording, Seizure, Span, intersect, merge, shift

_SPACING_S = 86400


@dataclass(frozen=True)
class PatientPlan:
    """An excluded patient has no folds, and keeps its labels."""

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

    @property
    def id(self) -> str:
        return self.patient.id

    def on_one_clock(self, index: int) -> tuple[tuple[Recording, ...], Labels, Fold]:
        """A fold with its other patients laid out before time 0, a day or more apart."""
        if not 0 <= index < len(self.folds):
            why = f" It is excluded: {self.excluded}" if self.excluded else ""
            raise UserError(
                f"{self.id} has {len(self.folds)} folds, from 0, and no fold {index}.{why}"
            )
        recordings, labels, fold = self.patient.recordings, self.labels, self.folds[index]
        spacing_s = _SPACING_S + 60 * (labels.protocol.sph_min + labels.protocol.sop_min)
        for patient_id, theirs in fold.others.items():
            other = self.others[patient_id]
            by_s = ceil(_extent(labels).start_s - spacing_s - _extent(other.labels).end_s)
            recordings = (*(each.shifted(by_s) for each in other.patient.recordings), *recordings)
            labels = _joined(other.labels, by_s, labels)
            fold = Fold(
                merge(shift(theirs.train, by_s) + fold.train),
                merge(shift(theirs.val, by_s) + fold.val),
                fold.test,
            )
        return recordings, labels, fold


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
