"""results.json, results.csv and the curves, from the folds' own files."""

import platform
from collections import defaultdict
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from typing import Any

from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.evaluation.curves import curves
from seizure_lightning.evaluation.events import Outcome, Scoring, Trace
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.evaluation.scores import details, mean_scores, scores
from seizure_lightning.files.atomic import write_json
from seizure_lightning.files.tables import write_csv
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.runs.folder import RUN_FORMAT, Record, Run

_PACKAGES = ("seizure-lightning", "torch", "lightning", "torchmetrics", "optuna", "mne", "numpy")
_FINAL = ""
"""The name of the system that the run is about, among those scored beside it."""


def fold_scores(
    plan: PatientPlan,
    fold_index: int,
    test: Predictions,
    context: Predictions | None,
    rule: AlarmRule,
    scoring: Scoring,
) -> Record:
    """The record of one system on one fold. `context` covers the fold's `context_time`."""
    seizures = plan.labels.seizures_in(plan.folds[fold_index].test)
    outcome = Trace.of(test, plan.labels, seizures, scoring).run(rule)
    return scores([outcome], not plan.leaks) | ({} if plan.leaks else details(outcome))


def write_results(
    run: Run,
    name: str,
    marks: Record,
    scoring: Scoring,
    plans: Sequence[PatientPlan],
    records: Mapping[str, Sequence[Record | None]],
    extra: Record,
) -> Record:
    """`records` has each patient's fold records in order, with None for an unfinished fold."""
    events = not marks["leaky"]
    pooled: dict[str, list[Outcome]] = defaultdict(list, {_FINAL: []})
    patients = []
    for plan in plans:
        patient, outcomes = _patient(run, plan, records[plan.id], scoring, events)
        patients.append(patient)
        for system, found in outcomes.items():
            pooled[system] += found
    folds = [fold for patient in patients for fold in patient["folds"]]
    done = sum(fold["status"] == "done" for fold in folds)
    scored = [patient for patient in patients if patient["folds_done"]]
    if done < len(folds):
        marks["warnings"].append(f"INCOMPLETE: {done} of {len(folds)} planned folds are scored.")
    beside = [name for name in pooled if name != _FINAL]
    results = {
        "format": RUN_FORMAT,
        "name": name,
        "run": run.path.name,
        **marks,
        "folds_planned": len(folds),
        "folds_done": done,
        "patients": patients,
        "mean": mean_scores(scored)
        | {name: mean_scores([each[name] for each in scored if name in each]) for name in beside},
        "pooled": scores(pooled[_FINAL], events)
        | {name: scores(pooled[name], events) for name in beside},
        **extra,
        "versions": {"python": platform.python_version()} | {x: version(x) for x in _PACKAGES},
    }
    write_json(run.path / "curves.json", {"format": RUN_FORMAT} | curves(pooled[_FINAL], events))
    write_csv(run.path / "results.csv", table_rows(results))
    write_json(run.path / "results.json", results)
    return results


def _patient(
    run: Run, plan: PatientPlan, records: Sequence[Record | None], scoring: Scoring, events: bool
) -> tuple[Record, dict[str, list[Outcome]]]:
    outcomes: dict[str, list[Outcome]] = defaultdict(list, {_FINAL: []})
    folds, notes = [], list(plan.patient.notes)
    for fold, record in enumerate(records):
        if record is None or record["failed"]:
            failed = record["failed"] if record else None
            state = {
                "fold": fold,
                "status": "failed" if failed else "missing",
                "failed": failed,
            }
            folds.append(state | scores([]))
            continue
        systems = {_FINAL: record["test"]} | record["beside"]
        for name, found in systems.items():
            outcomes[name].append(
                _trace(run, plan, fold, name, scoring).run(AlarmRule(**found["alarm"]))
            )
        chosen = {
            key: record[key] for key in ("selected_channels", "tuned", "objective") if key in record
        }
        state = {"fold": fold, "status": "done", "failed": None}
        folds.append(state | record["test"] | chosen | record["beside"])
        notes += record["notes"]
    patient = {"id": plan.id, "excluded": plan.excluded} | scores(outcomes[_FINAL], events)
    patient |= {name: scores(found, events) for name, found in outcomes.items() if name != _FINAL}
    counts = {"folds_planned": len(records), "folds_done": len(outcomes[_FINAL])}
    return patient | counts | {"notes": list(dict.fromkeys(notes)), "folds": folds}, outcomes


def _trace(run: Run, plan: PatientPlan, fold: int, system: str, scoring: Scoring) -> Trace:
    name = "predictions" if system == _FINAL else f"predictions_{system}"
    seizures = plan.labels.seizures_in(plan.folds[fold].test)
    return Trace.of(run.predictions(plan.id, fold, name), plan.labels, seizures, scoring)


def table_rows(results: Record) -> list[dict[str, Any]]:
    """A row for each patient, then the mean and pooled rows."""
    rows = [*results["patients"], *({"id": name} | results[name] for name in ("mean", "pooled"))]
    columns = ["id", *scores([]), "folds_done", "folds_planned", "excluded"]
    marks = {"simulated": results["simulated"], "leaky": results["leaky"]}
    return [
        {column: row.get(column) for column in columns}
        | marks
        | {
            f"{system}_{key}": found[key]
            for system, found in row.items()
            if isinstance(found, dict)
            for key in ("auc", "sensitivity", "fpr_per_hour")
        }
        for row in rows
    ]
