"""plan.json"""

from collections.abc import Sequence
from typing import Any

from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.sources.account import account_document
from seizure_lightning.timeline import hours

PLAN_FORMAT = 1


def described_plans(
    plans: Sequence[PatientPlan], marks: dict[str, Any], cache_bytes: int
) -> dict[str, Any]:
    return {
        "format": PLAN_FORMAT,
        **marks,
        "cache_bytes": cache_bytes,
        "patients": [_patient_document(plan) for plan in plans],
    }


def _patient_document(plan: PatientPlan) -> dict[str, Any]:
    labels = plan.labels
    return {
        "id": plan.id,
        "recorded_hours": hours(labels.recorded),
        "seizures": len(labels.seizures),
        "interictal_hours": hours(labels.interictal),
        "preictal_hours": hours(labels.preictal),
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
            {"train": fold.train, "val": fold.val, "test": fold.test}
            | ({"other_patients": list(fold.others)} if fold.others else {})
            for fold in plan.folds
        ],
        "recorded": labels.recorded,
        "preictal": labels.preictal,
        "seizure_times": labels.seizures,
    }
