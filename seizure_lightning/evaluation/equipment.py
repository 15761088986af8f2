"""The equipment control: what can be told from the signal check's findings, with no EEG."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from seizure_lightning.evaluation.chance import SIGNIFICANCE
from seizure_lightning.evaluation.clock import moments
from seizure_lightning.evaluation.coverage import Coverage
from seizure_lightning.evaluation.findings import Finding
from seizure_lightning.evaluation.windows import Score, auc, mean
from seizure_lightning.protocol.labels import Labels, LeadSeizure
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.protocol.surroundings import REACH_MIN, baseline, least_min, quiet_stretches
from seizure_lightning.timeline import Span, Spans, intersect, subtract
from seizure_lightning.wording.signal import equipment_changes

_ECHO_S = 30.0
"""A fault counts for so long after its end, so that a brief one weighs as the window it spoils."""
_RECENT_S = 120.0
"""The predictor knows how much of the last so many seconds each fault took."""
_LEAST_VARIANCE = 1e-3
_SLIGHT, _MARKED = 0.01, 0.2
"""Changes in the share of time that a fault takes."""


@dataclass(frozen=True)
class Equipment:
    """One patient's findings, and the time that was searched for them."""

    findings: tuple[Finding, ...] = ()
    checked: Spans = ()

    @classmethod
    def of(cls, document: Mapping[str, Any]) -> "Equipment":
        """From a patient's signal.json, which may be empty."""
        findings = tuple(map(Finding.of, document.get("findings", ())))
        return cls(findings, tuple(Span(*each) for each in document.get("checked", ())))

    def auc(self, plan: PatientPlan, fold_index: int) -> Score:
        """On a fold's test time, of a diagonal discriminant that learns from its training time."""
        fold, classes = plan.folds[fold_index], (plan.labels.preictal, plan.labels.interictal)
        test, train = ([intersect(part, x) for x in classes] for part in (fold.test, fold.train))
        if not self.findings or not all(test):
            return None
        if not all(train):  # other patients' equipment says nothing of this one's
            return 0.5
        preictal, interictal = map(self._recent, train)
        variance = preictal.var(axis=1) + interictal.var(axis=1) + _LEAST_VARIANCE
        weights = (preictal.mean(axis=1) - interictal.mean(axis=1)) / variance
        return auc(*(np.sort((weights @ self._recent(x)).round(6)) for x in test))

    def changes(self, places: np.ndarray) -> dict[str, np.ndarray]:
        """By kind, the greatest change in any fault's share. Each place is a pair of spans."""
        found: dict[str, np.ndarray] = {}
        for (kind, *_), (before, after) in zip(
            self._faults, self._shares(places).swapaxes(1, 2), strict=True
        ):
            found[kind] = np.maximum(found.get(kind, 0), np.abs(after - before).round(6))
        return found

    def checked_s(self, stretches: np.ndarray) -> np.ndarray:
        return Coverage(self.checked)(stretches)

    def _recent(self, spans: Spans) -> np.ndarray:
        return self._shares(np.add.outer(moments(spans), [-_RECENT_S, 0]))

    def _shares(self, stretches: np.ndarray) -> np.ndarray:
        covered_s = np.array([each(stretches) for each in self._faults.values()])
        return np.asarray(covered_s / np.maximum(self.checked_s(stretches), 1e-3))

    @cached_property
    def _faults(self) -> dict[tuple[str, str, float], Coverage]:
        """Each kind in each channel is a fault of its own, and so is each rate and direction."""
        spans: dict[tuple[str, str, float], list[Span]] = defaultdict(list)
        for each in self.findings:
            which = each.value if each.kind == "rate" else float(each.value > 1)
            for channel in each.channels or ("",):
                spans[each.kind, channel, which] += [Span(a, b + _ECHO_S) for a, b in each.spans]
        return {key: Coverage(intersect(x, self.checked)) for key, x in spans.items()}


class EquipmentControl(NamedTuple):
    """Of one fold."""

    patient: str
    equipment: Equipment
    labels: Labels
    seizures: Sequence[LeadSeizure]
    ordered: bool
    auc: Score

    @classmethod
    def of_fold(cls, equipment: Equipment, plan: PatientPlan, index: int) -> "EquipmentControl":
        seizures = () if plan.leaks else plan.labels.seizures_in(plan.folds[index].test)
        score = equipment.auc(plan, index)
        return cls(plan.id, equipment, plan.labels, seizures, plan.patient.ordered, score)


def with_equipment(
    found: Mapping[str, Any],
    folds: Sequence[EquipmentControl],
    passes_without: Callable[[Collection[tuple[str, float]]], bool],
) -> dict[str, Any]:
    """`found` with `equipment_auc`, and with no verdict where the equipment may have decided it.

    `passes_without` says if the test of chance passes without some seizures, which it is given by
    patient and onset. "Above chance" stands only if it does without the suspect ones.
    """
    found = {**found, "equipment_auc": mean(fold.auc for fold in folds)}
    patients: dict[str, EquipmentControl] = {}
    for fold in folds:
        earlier = patients[fold.patient].seizures if fold.patient in patients else ()
        patients[fold.patient] = fold._replace(seizures=[*earlier, *fold.seizures])
    causes, count = suspects(patients.values()), sum(len(fold.seizures) for fold in folds)
    if not causes:
        return found
    stands = passes_without(causes) if found["above_chance"] else 2 * len(causes) < count
    note = " ".join(filter(None, [equipment_changes(causes.values(), count), found["chance_note"]]))
    return found if stands else found | {"above_chance": None, "chance_note": note}


class _Change(NamedTuple):
    """Of one kind of fault, from a seizure's baseline to its preictal span."""

    patient: str
    onset_s: float
    size: float
    matched: int
    """The sham onsets that have as large a change."""
    shams: int
    findings: list[Finding]


def suspects(patients: Iterable[EquipmentControl]) -> dict[tuple[str, float], list[Finding]]:
    """The seizures, by patient and onset, before which the equipment changes, and how it does.

    Faults that come and go at any time favour no seizure, so each change is ranked among those at
    sham onsets. One seizure is suspect if its change is marked and rare. All that have a change of
    some kind are suspect if, in their patient or in the cohort, that kind keeps to seizures.
    """
    by_kind = defaultdict(list)
    for patient in patients:
        for kind, change in _changes(patient):
            by_kind[kind].append(change)
    found: dict[tuple[str, float], list[Finding]] = defaultdict(list)
    for changes in by_kind.values():
        in_cohort = _keep_to_seizures(changes)
        for name in dict.fromkeys(each.patient for each in changes):
            own = [each for each in changes if each.patient == name]
            is_habit = in_cohort or _keep_to_seizures(own)
            for each in own:
                is_rare = each.matched <= SIGNIFICANCE * each.shams
                if each.size >= (_SLIGHT if is_habit else _MARKED if is_rare else np.inf):
                    found[name, each.onset_s] += each.findings
    return dict(found)


def _keep_to_seizures(changes: Sequence[_Change]) -> bool:
    """Fisher's combination of the seizures' ranks among the shams."""
    from scipy import special  # slow to import

    statistic = -2 * sum(np.log((1 + x.matched) / (1 + x.shams)) for x in changes)
    return bool(special.chdtrc(2 * len(changes), statistic) <= SIGNIFICANCE)


def _changes(tested: EquipmentControl) -> Iterator[tuple[str, _Change]]:
    equipment, protocol = tested.equipment, tested.labels.protocol
    if not equipment.findings:
        return
    quiet = quiet_stretches(tested.labels, tested.ordered)
    leads = [(x, span) for x in tested.seizures for span in baseline(x, protocol, quiet)]
    places = np.reshape([(before, lead.zone[0]) for lead, before in leads], (-1, 2, 2))
    # A fault that begins an hour before each seizure must not pass for one that comes at any time.
    away = subtract(quiet, (x for y in tested.labels.usable for x in baseline(y, protocol, quiet)))
    shams = np.reshape(list(_sham_places(equipment, away, 60 * protocol.sop_min)), (-1, 2, 2))
    shams = shams[equipment.checked_s(shams).min(axis=1) >= 60 * least_min(protocol)]
    at_shams, is_seen = equipment.changes(shams), equipment.checked_s(places).min(axis=1) > 0
    for kind, sizes in equipment.changes(places).items():
        for index in np.flatnonzero(is_seen):
            lead, before = leads[index]
            near = [Span(before.start_s - _ECHO_S, lead.zone[0].end_s)]
            causes = [x for x in equipment.findings if x.kind == kind and intersect(x.spans, near)]
            matched = int((at_shams[kind] >= sizes[index]).sum())
            onset_s = lead.seizure.onset_s
            yield kind, _Change(tested.patient, onset_s, sizes[index], matched, len(shams), causes)


def _sham_places(equipment: Equipment, quiet: Spans, sop_s: float) -> Iterator[tuple[Span, Span]]:
    """A baseline and a preictal span wherever no seizure follows."""
    whole = [Span(equipment.checked[0].start_s, equipment.checked[-1].end_s)]
    for first_s, last_s in intersect(quiet, whole):
        for start_s in np.arange(last_s - sop_s, first_s, -sop_s).tolist():
            before = Span(max(start_s - 60 * REACH_MIN, first_s), start_s)
            yield before, Span(start_s, start_s + sop_s)
