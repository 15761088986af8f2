"""plan.json, and its table."""

from collections.abc import Mapping, Sequence
from typing import Any

from seizure_lightning.evaluation.clock import CLOCKS, clock_aucs
from seizure_lightning.evaluation.windows import Score, mean
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.sources.account import account_document
from seizure_lightning.timeline import hours
from seizure_lightning.wording.controls import NOMINAL_TIME
from seizure_lightning.wording.display import number

PLAN_FORMAT = 1
PLAN_HEADER = (
    *("Patient", "Hours", "Seizures", "Lead", "Usable", "Preictal h", "Interictal h"),
    *("Folds", "Channels", "Clock AUC", "Daily clock AUC"),
)


def described_plans(
    plans: Sequence[PatientPlan], marks: dict[str, Any], cache_bytes: int
) -> dict[str, Any]:
    patients = [patient_document(plan) for plan in plans]
    return {
        "format": PLAN_FORMAT,
        **marks,
        "cache_bytes": cache_bytes,
        **mean_clocks(patients),
        "patients": patients,
    }


def mean_clocks(rows: Sequence[Mapping[str, Any]]) -> dict[str, Score]:
    return {key: mean(row[key] for row in rows) for key in CLOCKS}


def patient_document(plan: PatientPlan) -> dict[str, Any]:
    labels = plan.labels
    clocks = [clock_aucs(plan, index) for index in range(len(plan.folds))]
    return {
        "id": plan.id,
        "recorded_hours": hours(labels.recorded),
        "seizures": len(labels.seizures),
        "interictal_hours": hours(labels.interictal),
        "preictal_hours": hours(labels.preictal),
        **mean_clocks(clocks),
        "clock_note": None if plan.patient.ordered else NOMINAL_TIME,
        "excluded": plan.excluded,
        "channels": plan.patient.channels,
        "notes": plan.patient.notes,
        "account": account_document(plan.patient.account),
        "lead_seizures": [
            {
                "onset_s": lead.seizure.onset_s,
                "usable": lead.usable,
                "preictal_hours": hours(lead.preictal),
                "interictal_hours_before": hours(labels.interictal_before(lead)),
            }
            for lead in labels.leads
        ],
        "folds": [
            {"train": fold.train, "val": fold.val, "test": fold.test, **clock}
            | ({"other_patients": list(fold.others)} if fold.others else {})
            for fold, clock in zip(plan.folds, clocks, strict=True)
        ],
        **({"pretrained_on": [each.id for each in plan.lenders]} if plan.lenders else {}),
        **({"forecast": True} if labels.is_forecast else {}),
        "recorded": labels.recorded,
        "preictal": labels.preictal,
        "seizure_times": labels.seizures,
    }


def plan_rows(patients: Sequence[Mapping[str, Any]]) -> list[list[str]]:
    """Under PLAN_HEADER: each patient, and then the totals with the means of the clocks' AUCs."""
    figures = [
        [
            patient["recorded_hours"],
            patient["seizures"],
            len(patient["lead_seizures"]),
            sum(lead["usable"] for lead in patient["lead_seizures"]),
            patient["preictal_hours"],
            patient["interictal_hours"],
            len(patient["folds"]),
        ]
        for patient in patients
    ]
    figures.append([sum(column) for column in zip(*figures, strict=True)])
    ends = [(x["id"], str(len(x["channels"])), x) for x in patients]
    ends.append(("Total", "", mean_clocks(patients)))
    cells = ([f"{x:.1f}" if isinstance(x, float) else str(x) for x in row] for row in figures)
    return [
        [name, *row, channels, *(number(key, clocks[key]) for key in CLOCKS)]
        for row, (name, channels, clocks) in zip(cells, ends, strict=True)
    ]
