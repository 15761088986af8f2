"""What a reader must know before trusting a plan or a score."""

from collections.abc import Mapping, Sequence
from typing import Any

from seizure_lightning.errors import listing

_NAMED = 12


def plan_remarks(patients: Sequence[Mapping[str, Any]]) -> list[str]:
    """What the clock's AUC means, or why there is none."""
    notes = list(dict.fromkeys(x["clock_note"] for x in patients if x["clock_note"]))
    if any(patient["clock_auc"] is not None for patient in patients):
        notes.append(
            "Clock AUC is what these folds give with no EEG, from the times of the training labels "
            "alone. A model whose AUC is no higher has not shown skill by it."
        )
    return notes


def rejection_warnings(row: Mapping[str, Any]) -> list[str]:
    """What a reader of this row's scores must know."""
    kinds = ("preictal", "interictal", "unlabelled")
    preictal, interictal, other = (row.get(f"rejected_{kind}_hours", 0) for kind in kinds)
    if not (preictal or interictal or other):
        return []
    text = (
        f"REJECTED: preprocess.reject_uv took {preictal:.3g} h of preictal and {interictal:.3g} h "
        f"of interictal time{f', and {other:.3g} h of neither,' if other else ''} out of the test. "
        "No alarm can fire there, and the false-alarm rate is over the hours that are left."
    )
    if seizures := row["rejected_seizures"]:
        text += f" Seizures left with no preictal window, which still count: {seizures}."
    return [text]


def over_budget(fpr_per_hour: float, budget: float) -> str:
    return (
        f"OVER BUDGET: the test time has {fpr_per_hour:.3f} false alarms an hour, clearly "
        f"more than the budget of {budget:g}. The training time was too short, or too unlike it. "
        "Quote the sensitivity with that rate, not with the budget."
    )


def clip_warnings(
    absent: Sequence[str], stray: Sequence[str], extra: Sequence[str], is_partial: bool
) -> list[str]:
    """Where a table of clips and its answer key do not match."""
    lines = {
        "These subjects have no prediction": absent,
        "These clips have no prediction": stray,
        "These clips are not in the answer key, and are not scored": extra,
    }
    warnings = [named(words, names) for words, names in lines.items() if names]
    if is_partial:
        warnings.append("The pooled AUC covers only part of the key: compare it with no other.")
    return warnings


def named(words: str, names: Sequence[str]) -> str:
    """A sentence that names clips, or says where all of a long list can be found."""
    rest = f" ({len(names)} in all, which --json lists)" * (len(names) > _NAMED)
    return f"{words}: {listing(names, _NAMED)}{rest}."
