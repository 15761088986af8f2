"""Scores as people read them, the same in the terminal and on pages."""

from collections.abc import Mapping
from typing import Any

UNDEFINED = "n/a"
COMPARED = ("auc", "sensitivity", "fpr_per_hour")
TITLES = {
    "auc": "AUC",
    "sensitivity": "Sensitivity",
    "false_alarms": "False alarms",
    "interictal_hours": "Interictal hours",
    "fpr_per_hour": "FPR/h",
    "fpr_per_hour_corrected": "FPR/h, corrected",
    "p_value": "p (binomial)",
    "surrogate_p_value": "p (surrogate)",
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
    *("auc", "sensitivity", "false_alarms", "interictal_hours", "fpr_per_hour"),
    *("p_value", "surrogate_p_value"),
)
WINDOW_COLUMNS = ("auc", "accuracy", "window_sensitivity", "specificity", "precision", "f1")
SYSTEMS = {"untuned": "Untuned", "all_channels": "All channels"}
"""What a run may score beside its own system."""
_SHARES = ("sensitivity", "accuracy", "specificity", "precision", "time_in_warning")


def number(key: str, value: float | None) -> str:
    if value is None:
        return UNDEFINED
    if key.endswith(_SHARES):
        return f"{100 * value:.1f}%"
    if key.endswith("p_value") and value < 0.001:
        return "<0.001"
    if key.endswith(("_hours", "_min")):
        return f"{value:.1f}"
    return f"{round(value, 1):g}" if key == "false_alarms" else f"{value:.3f}"


def cell(row: Mapping[str, Any], key: str) -> str:
    """A score; a sensitivity also shows the seizures that it counts."""
    text = number(key, row.get(key))
    if key == "sensitivity" and text != UNDEFINED and isinstance(row.get("seizures"), int):
        return f"{text} ({row['predicted']}/{row['seizures']})"
    return text


def interval(row: Mapping[str, Any], key: str) -> str:
    return f"{number(key, row[f'{key}_low'])} to {number(key, row[f'{key}_high'])}"


def summary_rows(results: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The scored patients, then the mean and pooled rows."""
    scored = [patient for patient in results["patients"] if patient["folds_done"]]
    return [*scored, *({"id": name.title()} | results[name] for name in ("mean", "pooled"))]


def caveats(results: Mapping[str, Any]) -> list[str]:
    """Who and what was left out, and what was wrong with the files."""
    lines = []
    for patient in results["patients"]:
        name = patient["id"]
        lines += [f"{name} is excluded: {patient['excluded']}"] if patient["excluded"] else []
        lines += [
            f"{name} fold {fold['fold']} failed: {fold['failed']}"
            for fold in patient["folds"]
            if fold.get("failed")
        ]
        lines += [f"{name}: {note}" for note in patient["notes"]]
    return lines
