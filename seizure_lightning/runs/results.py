"""results.json, results.csv and the curves, from the folds' own files."""

import platform
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib.metadata import version
from typing import Any

from seizure_lightning.evaluation.account import COUNTS, seizure_account
from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.evaluation.checks import check_account, rate_warnings
from seizure_lightning.evaluation.curves import curves
from seizure_lightning.evaluation.equipment import Equipment, EquipmentControl
from seizure_lightning.evaluation.events import Outcome, Scoring, Trace
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.evaluation.reach import out_of_reach
from seizure_lightning.evaluation.scores import details, mean_scores, score_keys, scores
from seizure_lightning.evaluation.verdict import Controls
from seizure_lightning.files.atomic import write_json
from seizure_lightning.files.tables import write_csv
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.runs.budgets import budget_table, budget_warnings
from seizure_lightning.runs.folder import RUN_FORMAT, Record, Run
from seizure_lightning.runs.rejection import rejected_totals
from seizure_lightning.runs.signal_file import read_signal
from seizure_lightning.timeline import merge
from seizure_lightning.wording.cautions import incomplete, rejection_warnings, unscored_notes
from seizure_lightning.wording.display import COMPARED, SPREAD
from seizure_lightning.wording.sentences import verdict

_PACKAGES = ("seizure-lightning", "torch", "lightning", "torchmetrics", "optuna", "mne", "numpy")
SCORING_VERSION = 2
"""Results with a lower one, or none, are scored anew from their probabilities when opened."""
_FINAL = ""
"""The name of the system that the run is about, among those scored beside it."""
Scored = dict[str, list[tuple[Outcome, Record]]]
"""For each system, every finished fold's outcome with its stored record."""


def fold_scores(
    plan: PatientPlan,
    fold_index: int,
    test: Predictions,
    context: Predictions | None,
    rule: AlarmRule,
    scoring: Scoring,
) -> Record:
    """The record of one system on one fold. `context` covers the fold's `context_time`.

    It has no verdict. The results give that, once the signal has been checked.
    """
    outcome = _outcome(plan, fold_index, test, context, rule, scoring)
    return _fold_row(outcome, not plan.leaks) | {"above_chance": None}


def _outcome(
    plan: PatientPlan,
    fold_index: int,
    test: Predictions,
    context: Predictions | None,
    rule: AlarmRule,
    scoring: Scoring,
    equipment: Equipment | None = None,
) -> Outcome:
    seizures, controls = plan.labels.seizures_in(plan.folds[fold_index].test), None
    if not plan.labels.is_forecast:
        checked = EquipmentControl.of_fold(equipment, plan, fold_index) if equipment else None
        controls = replace(Controls.of_fold(plan, fold_index, test, context), equipment=checked)
    return Trace.of(test, plan.labels, seizures, scoring, controls).run(rule)


def _fold_row(outcome: Outcome, events: bool) -> Record:
    row = scores([outcome], events) | {"threshold": outcome.rule.threshold}
    return row | details(outcome) if events else row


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
    results, drawn = scored_run(run, marks, scoring, plans, records)
    versions = {"python": platform.python_version()} | {x: version(x) for x in _PACKAGES}
    head = {"format": RUN_FORMAT, "name": name, "run": run.path.name}
    results = head | results | extra | {"versions": versions}
    write_json(run.path / "curves.json", drawn)
    write_csv(run.path / "results.csv", table_rows(results))
    write_json(run.path / "results.json", results)
    return results


def scored_run(
    run: Run,
    marks: Record,
    scoring: Scoring,
    plans: Sequence[PatientPlan],
    records: Mapping[str, Sequence[Record | None]],
) -> tuple[Record, Record]:
    """The results and the curves. Every score comes from the folds' probabilities."""
    events = not marks["leaky"]
    pooled: Scored = defaultdict(list, {_FINAL: []})
    patients = []
    for plan in plans:
        patient, outcomes = _patient(run, plan, records[plan.id], scoring, events)
        patients.append(patient)
        for system, found in outcomes.items():
            pooled[system] += found
    folds = [fold for patient in patients for fold in patient["folds"]]
    done = sum(fold["status"] == "done" for fold in folds)
    scored = [patient for patient in patients if patient["folds_done"]]
    beside = [name for name in pooled if name != _FINAL]
    cohort = _together(pooled, events) | rejected_totals(patients)
    cohort |= {
        key: sum(x[key] for x in patients) for key in COUNTS if all(key in x for x in patients)
    }
    warnings = [*marks["warnings"], *[incomplete(done, len(folds))] * (done < len(folds))]
    warnings += _warnings(cohort, pooled[_FINAL], events)
    results = {
        "scoring_version": SCORING_VERSION,
        **marks,
        "warnings": list(dict.fromkeys(warnings)),
        "verdict": verdict(cohort, scored),
        "folds_planned": len(folds),
        "folds_done": done,
        "patients": patients,
        "mean": mean_scores(scored)
        | {name: mean_scores([each[name] for each in scored if name in each]) for name in beside},
        "pooled": cohort,
    }
    final = [outcome for outcome, _ in pooled[_FINAL]]
    return results, {"format": RUN_FORMAT} | curves(final, events)


def _warnings(row: Record, folds: Sequence[tuple[Outcome, Record]], events: bool) -> list[str]:
    alarming = [outcome for outcome, _ in folds if events and outcome.has_events]
    reach = out_of_reach([(outcome.trace, outcome.rule) for outcome in alarming])
    return rejection_warnings(row) + budget_warnings(row, folds) + reach + rate_warnings(alarming)


def _patient(
    run: Run, plan: PatientPlan, records: Sequence[Record | None], scoring: Scoring, events: bool
) -> tuple[Record, Scored]:
    scored: Scored = defaultdict(list, {_FINAL: []})
    signal = read_signal(run, plan.id)
    folds, notes = [], [*plan.patient.notes, *signal.get("notes", ())]
    equipment = Equipment.of(signal)
    for fold, record in enumerate(records):
        if record is None or record["failed"]:
            failed = record["failed"] if record else None
            state = {"fold": fold, "status": "failed" if failed else "missing", "failed": failed}
            folds.append(state | scores([]) | {"threshold": None})
            continue
        rows = {}
        for name, stored in ({_FINAL: record["test"]} | record["beside"]).items():
            rule = AlarmRule(**stored["alarm"])
            files = _files(run, plan.id, fold, name, record)
            outcome = _outcome(plan, fold, *files, rule, scoring, equipment)
            scored[name].append((outcome, stored))
            rows[name] = stored | _fold_row(outcome, events)  # an earlier release's may be wrong
        chosen = {
            key: record[key] for key in ("selected_channels", "tuned", "objective") if key in record
        }
        state = {"fold": fold, "status": "done", "failed": None}
        folds.append(state | rows.pop(_FINAL) | chosen | rows | record.get("rejected", {}))
        notes += record["notes"]
    patient = {"id": plan.id, "excluded": plan.excluded} | _together(scored, events)
    patient |= rejected_totals(folds)
    notes += _warnings(patient, scored[_FINAL], events)
    if not plan.labels.is_forecast:
        tested = (lead for outcome, _ in scored[_FINAL] for lead in outcome.trace.seizures)
        planned = merge(span for fold in plan.folds for span in fold.test)
        patient |= seizure_account(plan.labels, tested, planned)
        check_account(patient)
        notes += unscored_notes(patient) if plan.folds else []
    counts = {"folds_planned": len(records), "folds_done": len(scored[_FINAL])}
    return patient | counts | {"notes": list(dict.fromkeys(notes)), "folds": folds}, scored


def _files(
    run: Run, patient_id: str, fold: int, system: str, record: Record
) -> tuple[Predictions, Predictions | None]:
    """A system's test probabilities, and those of the context if the fold has them."""
    name = "predictions" if system == _FINAL else f"predictions_{system}"
    test = run.predictions(patient_id, fold, name)
    if f"context_{name}.csv" not in record["files"]:
        return test, None
    return test, run.predictions(patient_id, fold, f"context_{name}")


def _together(scored: Scored, events: bool) -> Record:
    """The run's own scores over these folds, with each other system's under its name."""
    found = {name: scores([x for x, _ in folds], events) for name, folds in scored.items()}
    return found.pop(_FINAL) | {"budgets": budget_table(scored[_FINAL] if events else [])} | found


def table_rows(results: Record) -> list[dict[str, Any]]:
    """A row for each patient, then the mean and pooled rows."""
    rows = [*results["patients"], *({"id": name} | results[name] for name in ("mean", "pooled"))]
    keys = score_keys([results["pooled"]])
    spreads = [f"{key}_sd" for key in SPREAD if "seeds" in results and key in keys]
    counts = [key for key in COUNTS if key in results["pooled"]]
    columns = ["id", *keys, *spreads, *counts, "folds_done", "folds_planned", "excluded"]
    columns += rejected_totals([results["pooled"]])
    marks = {"simulated": results["simulated"], "leaky": results["leaky"]}
    return [
        {column: row.get(column) for column in columns}
        | marks
        | {
            f"{system}_{key}": found[key]
            for system, found in row.items()
            if isinstance(found, dict)
            for key in (*COMPARED, "local_auc")
        }
        for row in rows
    ]
