"""Scores as people read them, the same in the terminal and on pages."""

from collections.abc import Mapping, Sequence
from typing import Any

UNDEFINED = "n/a"
COMPARED = ("auc", "sensitivity", "fpr_per_hour")
CONTROLS = ("clock_auc", "local_auc")
SPREAD = ("auc", "local_auc", "sensitivity", "fpr_per_hour", "auprc", "brier_skill", "accuracy")
"""Over several seeds, each of these has its standard deviation under KEY_sd."""
_COUNTS = ("predicted", "seizures", "false_alarms")
TITLES = {
    "auc": "AUC",
    "clock_auc": "Clock AUC",
    "local_auc": "Local AUC",
    "chance_p_value": "p (chance)",
    "above_chance": "Above chance",
    "sensitivity": "Sensitivity",
    "false_alarms": "False alarms",
    "interictal_hours": "Interictal hours",
    "fpr_per_hour": "FPR/h",
    "fpr_per_hour_corrected": "FPR/h, corrected",
    "p_value": "p (papers')",
    "surrogate_p_value": "p (shifted alarms)",
    "time_in_warning": "Time in warning",
    "median_lead_time_min": "Lead time (min)",
    "auprc": "AUPRC",
    "brier": "Brier",
    "brier_skill": "Brier skill",
    "accuracy": "Accuracy",
    "window_sensitivity": "Window sensitivity",
    "specificity": "Specificity",
    "precision": "Precision",
    "f1": "F1",
}
EVENT_COLUMNS = (
    *("auc", *CONTROLS, "sensitivity", "false_alarms", "interictal_hours", "fpr_per_hour"),
    *("p_value", "chance_p_value", "above_chance"),
)
WINDOW_COLUMNS = (
    *("auc", "clock_auc", "accuracy", "window_sensitivity", "specificity", "precision", "f1"),
)
BUDGET_TITLES = {
    "fpr_budget_per_hour": "Budget (FPR/h)",
    "predicted": "Predicted",
    "seizures": "Seizures",
    "sensitivity": "Sensitivity",
    "fpr_per_hour": "Test FPR/h",
    "measured": "Enough training hours",
}
BUDGET_HEADER = tuple(x for key, x in BUDGET_TITLES.items() if key not in _COUNTS)
BUDGET_NOTE = "Each fold set these thresholds on its training time. FPR/h is that of the test time."
SYSTEMS = {"untuned": "Untuned", "all_channels": "All channels"}
"""What a run may score beside its own system."""
_SHARES = ("sensitivity", "accuracy", "specificity", "precision", "time_in_warning")


def columns(results: Mapping[str, Any]) -> list[str]:
    """The scores in a run's table of patients."""
    return list(WINDOW_COLUMNS if results["leaky"] else EVENT_COLUMNS)


def number(key: str, value: float | None) -> str:
    if value is None:
        return UNDEFINED
    if isinstance(value, bool):
        return "yes" if value else "no"
    if key.endswith(_SHARES):
        return f"{100 * value:.1f}%"
    if key.endswith("p_value") and value < 0.001:
        return "<0.001"
    if key.endswith(("_hours", "_min")):
        return f"{value:.1f}"
    if key == "fpr_budget_per_hour":
        return f"{value:g}"
    return count(value) if key in _COUNTS else f"{value:.3f}"


def count(found: float | None) -> str:
    """A count, or its mean over seeds."""
    return f"{round(found or 0, 1):g}"


def value(key: str, found: str | float | None) -> str:
    """Words and counts as they are, and any other number as the score `key` or its spread."""
    if isinstance(found, str) or type(found) is int:
        return str(found)
    return number(key.removesuffix("_sd"), found)


def cell(row: Mapping[str, Any], key: str) -> str:
    """A score, with its spread over seeds or else the seizures that a sensitivity counts."""
    text = number(key, row.get(key))
    if row.get(f"{key}_sd") is not None:
        return f"{text} ± {number(key, row[f'{key}_sd'])}"
    if key == "sensitivity" and text != UNDEFINED and isinstance(row.get("seizures"), int):
        return f"{text} ({count(row['predicted'])}/{row['seizures']})"
    return text


def interval(row: Mapping[str, Any], key: str) -> str:
    return f"{number(key, row[f'{key}_low'])} to {number(key, row[f'{key}_high'])}"


def scored_patients(results: Mapping[str, Any]) -> list[dict[str, Any]]:
    return [patient for patient in results["patients"] if patient["folds_done"]]


def summary_rows(results: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The scored patients, then the mean and pooled rows."""
    totals = ({"id": name.title()} | results[name] for name in ("mean", "pooled"))
    return [*scored_patients(results), *totals]


def budget_rows(budgets: Sequence[Mapping[str, Any]]) -> list[list[str]]:
    """Under BUDGET_HEADER."""
    return [
        [
            f"{row['fpr_budget_per_hour']:g}",
            *(cell(row, key) for key in ("sensitivity", "fpr_per_hour")),
            "yes" if row["measured"] else f"no: a fold needs {row['hours_needed']:.0f} h",
        ]
        for row in budgets
    ]


def thresholds(patient: Mapping[str, Any]) -> str:
    """The range of the thresholds that a patient's folds used."""
    used = sorted(fold["threshold"] for fold in patient["folds"] if fold["status"] == "done")
    return " to ".join(dict.fromkeys(f"{each:.3g}" for each in (used[0], used[-1])))


def seeds_note(results: Mapping[str, Any]) -> str | None:
    if "seeds" not in results:
        return None
    return (
        f"Scores are means over the seeds {', '.join(str(x['seed']) for x in results['seeds'])}, "
        "± their standard deviation. Seeds add no patients and no seizures."
    )


def fold_name(fold: Mapping[str, Any]) -> str:
    return f"{fold['fold']}, seed {fold['seed']}" if "seed" in fold else str(fold["fold"])


def caveats(results: Mapping[str, Any]) -> list[str]:
    """Who and what was left out, and what was wrong with the files."""
    lines = []
    for patient in results["patients"]:
        name = patient["id"]
        lines += [f"{name} is excluded: {patient['excluded']}"] if patient["excluded"] else []
        lines += [
            f"{name} fold {fold_name(fold)} failed: {fold['failed']}"
            for fold in patient["folds"]
            if fold.get("failed")
        ]
        lines += [f"{name}: {note}" for note in patient["notes"]]
    return lines
