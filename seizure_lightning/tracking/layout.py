"""The stable names under which runs appear in W&B."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from seizure_lightning.files.dotted import flattened
from seizure_lightning.files.identity import digest
from seizure_lightning.runs.folder import Run
from seizure_lightning.tracking.tracker import Tracker

PER_PATIENT = ("auc", "sensitivity", "fpr_per_hour")
_PATHS = ("out", "cache", "source.root")
"""Left out, because a hospital's folder names can identify people."""


def config_key(setting: str) -> str:
    """W&B reads a dot as nesting, so "alarm.k" is "alarm/k" there."""
    return setting.replace(".", "/")


def patient_key(patient_id: str) -> str:
    """The prefix of a patient's scores in a summary. A changed id gets a digest, to stay unique."""
    safe = re.sub(r"\W", "_", patient_id, flags=re.ASCII)
    return f"patients/{safe}" + ("" if safe == patient_id else f"_{digest(patient_id)[:6]}")


def run_config(nested: Mapping[str, Any], marks: Mapping[str, Any], run: Run) -> dict[str, Any]:
    settings = flattened(nested)
    dataset = settings["source"]
    if dataset in ("Folder", "Bids", "Features"):
        dataset += f" {digest(settings['source.root'])[:6]}"
    return {config_key(key): x for key, x in settings.items() if key not in _PATHS} | {
        "experiment": settings["name"],
        "run": run.path.name,
        "dataset": dataset,
        "simulated": marks["simulated"],
        "leaky": marks["leaky"],
    }


def log_summary(
    tracker: Tracker,
    results: Mapping[str, Any],
    rows: Sequence[Mapping[str, Any]],
    curves: Mapping[str, Any],
) -> None:
    tracker.summarise({"mean": results["mean"], "pooled": results["pooled"]})
    tracker.log({key: results[key] for key in ("folds_done", "folds_planned")})
    # The reason for an exclusion may name files, so only the fact is sent.
    tracker.table("tables/patients", [{**row, "excluded": bool(row["excluded"])} for row in rows])
    seizures = [
        {"patient": patient["id"], "fold": fold["fold"]} | seizure
        for patient in results["patients"]
        for fold in patient["folds"]
        for seizure in fold.get("per_seizure", ())
    ]
    tracker.table("tables/seizures", seizures)
    for name in ("operating", "roc", "calibration"):
        tracker.table(f"curves/{name}", curves[name])
    for point in curves["operating"]:
        tracker.summarise({"operating": point})
