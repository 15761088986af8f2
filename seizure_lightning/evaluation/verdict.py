"""The controls that stand beside a fold's scores, and the verdict that they give."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from typing import Any

from seizure_lightning.evaluation.chance import SIGNIFICANCE, sham_p_value
from seizure_lightning.evaluation.clock import CLOCKS, clock_aucs
from seizure_lightning.evaluation.equipment import EquipmentControl, with_equipment
from seizure_lightning.evaluation.local import Surroundings, patient_rises
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.evaluation.windows import Score, mean
from seizure_lightning.protocol.division import Fold
from seizure_lightning.protocol.labels import Labels
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.protocol.surroundings import REACH_MIN, least_min
from seizure_lightning.timeline import intersect
from seizure_lightning.wording import controls as notes

MIN_SEIZURES = 2


@dataclass(frozen=True)
class Controls:
    """Of one fold. Where one is None, its note says why."""

    patient: str
    clock_aucs: Mapping[str, Score]
    clock_note: str | None
    surroundings: Surroundings | None
    advice: str
    """What to run if the surroundings are missing, or too short for a verdict."""
    equipment: EquipmentControl | None = None

    @classmethod
    def of_fold(
        cls, plan: PatientPlan, index: int, test: Predictions, context: Predictions | None
    ) -> "Controls":
        """`context` covers the fold's `context_time`, and is None if it was never predicted."""
        labels, ordered = plan.labels, plan.patient.ordered
        clock = (clock_aucs(plan, index), None if ordered else notes.NOMINAL_TIME)
        if plan.leaks or context is None:
            return cls(
                plan.id,
                *clock,
                None,
                notes.SHUFFLED if plan.leaks else notes.STORED_WITHOUT_CONTROLS,
            )
        seizures = labels.seizures_in(plan.folds[index].test)
        around = Surroundings(Predictions.join([test, context]), labels, seizures, ordered)
        return cls(plan.id, *clock, around, _advice(around, plan.folds[index]))

    @classmethod
    def of_predictions(cls, predictions: Predictions, labels: Labels) -> "Controls":
        """For anyone's probabilities, which are taken to be of time that was not trained on."""
        around = Surroundings(predictions, labels, labels.usable)
        return cls("", dict.fromkeys(CLOCKS), notes.NO_TRAINING, around, notes.give_more(REACH_MIN))


def _advice(around: Surroundings, fold: Fold) -> str:
    protocol = around.labels.protocol
    gap_min = protocol.sph_min + protocol.sop_min + least_min(protocol)
    if not around.ordered:
        return notes.SHORTEN_SOP
    baselines = [span for spans in around.baselines for span in spans]
    if protocol.interictal_gap_min <= gap_min and intersect(baselines, (*fold.train, *fold.val)):
        return notes.widen_gap(gap_min)
    return notes.POOL


def control_scores(folds: Sequence[Controls]) -> dict[str, Any]:
    """Of one fold, one patient or a cohort."""
    found: dict[str, Any] = {
        **{key: mean(fold.clock_aucs[key] for fold in folds) for key in CLOCKS},
        "equipment_auc": None,
        "local_auc": None,
        "local_seizures": None,
        "chance_p_value": None,
        "above_chance": None,
        "chance_note": next((fold.advice for fold in folds if not fold.surroundings), None),
        "clock_note": next((fold.clock_note for fold in folds if fold.clock_note), None),
    }
    found |= {} if found["chance_note"] or not folds else _verdict(folds)
    checked = [fold.equipment for fold in folds if fold.equipment]
    return with_equipment(found, checked, partial(_passes_without, folds))


def _passes_without(folds: Sequence[Controls], left_out: Collection[tuple[str, float]]) -> bool:
    """`left_out` names seizures by patient and onset."""
    kept = []
    for fold in folds:
        if around := fold.surroundings:
            rest = [x for x in around.seizures if (fold.patient, x.seizure.onset_s) not in left_out]
            around = replace(around, seizures=rest) if len(rest) < len(around.seizures) else around
            kept.append(replace(fold, surroundings=around))
    return bool(_verdict(kept).get("above_chance"))


def by_patient(folds: Sequence[Controls]) -> dict[str, list[Surroundings]]:
    found = defaultdict(list)
    for fold in folds:
        if fold.surroundings:
            found[fold.patient].append(fold.surroundings)
    return found


def _verdict(folds: Sequence[Controls]) -> dict[str, Any]:
    patients = list(by_patient(folds).values())
    everyone = [around for patient in patients for around in patient]
    aucs = [each for around in everyone for each in around.local_aucs if each is not None]
    found = {"local_auc": mean(aucs), "local_seizures": len(aucs)}
    if len(aucs) < MIN_SEIZURES:
        advice = next((fold.advice for fold in folds if fold.advice != notes.POOL), notes.POOL)
        why = notes.too_few_seizures(MIN_SEIZURES, least_min(everyone[0].labels.protocol), advice)
        return found | {"chance_note": why}
    found["chance_p_value"] = p_value = sham_test(patients)
    if p_value is None:
        shams = sum(len(patient_rises(patient).shams) for patient in patients)
        return found | {"chance_note": notes.too_few_shams(shams, len(aucs))}
    if p_value > SIGNIFICANCE and not all(around.ordered for around in everyone):
        return found | {"chance_note": notes.NO_RISE_IN_BLOCKS}
    return found | {"above_chance": p_value <= SIGNIFICANCE}


def sham_test(patients: Sequence[Sequence[Surroundings]]) -> Score:
    """The p-value of each patient's folds together. None if too few shams make 0.05 impossible."""
    rises = list(map(patient_rises, patients))
    return sham_p_value(rises) if prod(x.orders for x in rises) >= 1 / SIGNIFICANCE else None
