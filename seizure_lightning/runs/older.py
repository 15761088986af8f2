"""Documents that were stored before runs had controls, as today's readers expect them.

The files stay as they are. Their `above_chance` came from a test that drift fools, so it reads as
None; the `surrogate_p_value` that it was made from is kept.
"""

from typing import Any

from seizure_lightning.wording.controls import STORED_WITHOUT_CONTROLS
from seizure_lightning.wording.display import SYSTEMS
from seizure_lightning.wording.sentences import verdict

Record = dict[str, Any]
_MISSING = ("clock_auc", "local_auc", "local_seizures", "chance_p_value", "above_chance")
_NO_CONTROLS = dict.fromkeys(_MISSING) | {
    "chance_note": STORED_WITHOUT_CONTROLS,
    "clock_note": None,
}


def current_results(results: Record) -> Record:
    if "verdict" in results:
        return results
    folds = [fold for patient in results["patients"] for fold in patient["folds"]]
    for row in (results["mean"], results["pooled"], *results["patients"], *folds):
        for scores in (row, *(row[name] for name in SYSTEMS if name in row)):
            scores |= _NO_CONTROLS
            for seizure in scores.get("per_seizure", ()):
                seizure["local_auc"] = None
    for row in (results["pooled"], *results["patients"]):
        row["budgets"] = []
    for fold in folds:
        fold["threshold"] = fold.get("alarm", {}).get("threshold")
    return results | {"verdict": verdict(results["pooled"])}


def current_plan(plan: Record) -> Record:
    for patient in plan["patients"]:
        for row in (plan, patient, *patient["folds"]):
            row.setdefault("clock_auc", None)
        patient.setdefault("clock_note", None)
    return plan


def current_curves(curves: Record) -> Record:
    return {"reliability": [], "onset": []} | curves
