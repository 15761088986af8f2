"""Scores as people read them, the same in the terminal and on pages."""

from collections.abc import Mapping, Sequence
from typing import Any

from seizure_lightning.wording import forecast

UNDEFINED = "n/a"
COMPARED = ("auc", "sensitivity", "fpr_per_hour")
CLOCKS = ("clock_auc", "daily_clock_auc")
CONTROLS = (*CLOCKS, "equipment_auc", "local_auc")
_OPTIONAL = ("equipment_auc",)
"""These get a column only where they have a value."""
SPREAD = (
    "auc",
    "local_auc",
    "sensitivity",
    "fpr_per_hour",
    "auprc",
    "brier_skill",
    "accuracy",
    "auc_pooled",
    "forecast_skill",
)
"""Over several seeds, each of these has its standard deviation under KEY_sd."""
_COUNTS = ("predicted", "seizures", "false_alarms", "forecast_days")
TITLES = {
    "auc": "AUC",
    "auc_pooled": "Pooled AUC",
    "clock_auc": "Clock AUC",
    "daily_clock_auc": "Daily clock AUC",
    "equipment_auc": "Equipment AUC",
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
    *(
        "auc",
        *CLOCKS,
        "equipment_auc",
        "accuracy",
        "window_sensitivity",
        "specificity",
        "precision",
        "f1",
    ),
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
_SHARES = ("sensitivity", "accuracy", "specificity", "precision", "time_in_warning", "_share")


def columns(results: Mapping[str, Any]) -> list[str]:
    """The scores in a run's table of patients. `title` names each."""
    if forecast.is_forecast(results["pooled"]):
        return list(forecast.COLUMNS)
    pooled, keys = results["pooled"], WINDOW_COLUMNS if results["leaky"] else EVENT_COLUMNS
    shown = [key for key in keys if key not in _OPTIONAL or pooled.get(key) is not None]
    return ["auc_pooled", *shown] if lacks_aucs(pooled) else shown


def titles(row: Mapping[str, Any]) -> dict[str, str]:
    """Of every score that this kind of row has."""
    if not forecast.is_forecast(row):
        return {k: x for k, x in TITLES.items() if k not in _OPTIONAL or row.get(k) is not None}
    return forecast.TITLES | {key: TITLES[key] for key in ("chance_p_value", "above_chance")}


def title(key: str) -> str:
    return TITLES.get(key) or forecast.TITLES[key]


def lacks_aucs(row: Mapping[str, Any]) -> bool:
    """True if some of the row's folds test only one class, and so are not in its mean AUC."""
    return (row.get("auc_folds") or 0) < (row.get("scored_folds") or 0)


def headline_auc(results: Mapping[str, Any]) -> tuple[str, str]:
    """The AUC to lead with, and what it is."""
    mean, pooled = results["mean"], results["pooled"]
    key = "auc_pooled" if lacks_aucs(pooled) or forecast.is_forecast(pooled) else "auc"
    patients = scored_patients(results)
    known = sum(patient[key] is not None for patient in patients)
    over = (
        "mean over patients"
        if known == len(patients)
        else f"mean over {known} of {len(patients)} patients"
    )
    if key == "auc":
        return number(key, mean[key]), over
    own = "all folds' windows pooled"
    return number(key, mean[key]), own if len(patients) == 1 else f"{over}, each with {own}"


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
    return count(value) if key in _COUNTS or key.endswith("_seizures") else f"{value:.3f}"


def count(found: float | None) -> str:
    """A count, or its mean over seeds."""
    return f"{round(found or 0, 1):g}"


def value(key: str, found: str | float | None) -> str:
    """Words and counts as they are, and any other number as the score `key` or its spread."""
    if isinstance(found, str) or type(found) is int:
        return str(found)
    return number(key.removesuffix("_sd"), found)


def cell(row: Mapping[str, Any], key: str) -> str:
    """A score, with its spread over seeds, and with the seizures or folds that it counts."""
    text = number(key, row.get(key))
    if row.get(f"{key}_sd") is not None:
        text = f"{text} ± {number(key, row[f'{key}_sd'])}"
        return text + _of_folds(row) * (key == "auc")
    if key == "auc" and text != UNDEFINED:
        return text + _of_folds(row)
    if key == "sensitivity" and text != UNDEFINED and isinstance(row.get("seizures"), int):
        return f"{text} ({count(row['predicted'])}/{row['seizures']})"
    return text


def _of_folds(row: Mapping[str, Any]) -> str:
    return f" ({count(row['auc_folds'])}/{count(row['scored_folds'])})" if lacks_aucs(row) else ""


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
    return lines + [f"{x['id']}: {note}" for x in results["patients"] for note in x["notes"]]
