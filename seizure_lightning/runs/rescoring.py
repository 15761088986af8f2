"""Runs that an earlier release scored, as today's readers expect them.

Their verdicts and intervals do not hold, so every score is made anew from the stored probabilities.
The files stay as they are. Where the probabilities are gone, the verdict reads as None.
"""

import json
from functools import lru_cache
from pathlib import Path

from seizure_lightning.errors import UserError
from seizure_lightning.evaluation.clock import clock_aucs
from seizure_lightning.evaluation.scores import scores
from seizure_lightning.protocol.division import Fold
from seizure_lightning.protocol.labels import Protocol
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.runs.folder import Record, Run, open_run
from seizure_lightning.runs.plan_file import mean_clocks
from seizure_lightning.runs.results import SCORING_VERSION, scored_run
from seizure_lightning.runs.seeds import seed_results
from seizure_lightning.runs.signal_file import read_signal
from seizure_lightning.timeline import Patient, Seizure, Span, Spans, merge
from seizure_lightning.wording.cautions import MAY_BE_STALE
from seizure_lightning.wording.controls import FILES_MISSING
from seizure_lightning.wording.display import SYSTEMS
from seizure_lightning.wording.sentences import verdict
from seizure_lightning.wording.signal import NEVER_CHECKED

_WORDED_ANEW = ("INCOMPLETE", "REJECTED", "OVER BUDGET")
_OF_THE_FOLD = ("selected_channels", "tuned", "objective")


def current(run: Run, name: str) -> Record:
    """The run's "results.json", "curves.json" or "plan.json"."""
    stored = run.stored(name)
    if name == "plan.json":
        return stored if "daily_clock_auc" in stored else _with_clocks(run, stored)
    is_new = "shams" in stored or stored.get("scoring_version", 1) >= SCORING_VERSION
    if is_new:
        return stored
    status = (run.path / "results.json").stat()
    found: Record = json.loads(_anew(run.path.resolve(), status.st_mtime_ns, status.st_size))[name]
    return found


@lru_cache(maxsize=16)
def _anew(path: Path, *_: int) -> str:
    """As text, so that each reader gets a copy of its own."""
    run = Run(path)
    stored = run.stored("results.json")
    try:
        results, curves = (_over_seeds if "seeds" in stored else _scored)(run, stored)
    except (UserError, OSError):
        results = _without_verdict(stored)
        curves = run.stored("curves.json") if (path / "curves.json").is_file() else {}
        curves = {"reliability": [], "onset": [], "shams": []} | curves
    return json.dumps({"results.json": results, "curves.json": curves})


def _over_seeds(run: Run, stored: Record) -> tuple[Record, Record]:
    runs = {x["seed"]: open_run(run.path / Path(x["run"]).name) for x in stored["seeds"]}
    return stored | seed_results(run, runs), next(iter(runs.values())).curves


def _scored(run: Run, stored: Record) -> tuple[Record, Record]:
    rows = {patient["id"]: patient for patient in stored["patients"]}
    planned = run.stored("plan.json")
    plans = _plans(run, planned, {key: _kept(row["notes"]) for key, row in rows.items()})
    records = {key: [_record(run, key, fold) for fold in x["folds"]] for key, x in rows.items()}
    if [(x.id, len(x.folds)) for x in plans] != [(key, len(x)) for key, x in records.items()]:
        raise UserError(f"{run.path}: plan.json is of a later fit, which did not finish.")
    marks = {key: stored[key] for key in ("simulated", "leaky")}
    unchecked = any(plan.folds and not read_signal(run, plan.id) for plan in plans)
    marks["warnings"] = _kept(stored["warnings"]) + [NEVER_CHECKED] * unchecked
    marks["warnings"] += [MAY_BE_STALE] * _may_be_stale(run.settings)
    results, curves = scored_run(run, marks, run.settings["scoring"], plans, records)
    if "clock_auc" not in planned:  # nothing recorded whether the patients' clocks were real
        for row in _rows(results):
            row["clock_note"] = None
    return stored | results, curves


def _may_be_stale(settings: Record) -> bool:
    return bool(settings.get("pretrain", {}).get("enabled")) and "B2ViT" in str(settings["model"])


def _kept(lines: list[str]) -> list[str]:
    return [line for line in lines if not line.startswith(_WORDED_ANEW)]


def _plans(run: Run, planned: Record, notes: dict[str, list[str]]) -> list[PatientPlan]:
    protocol, plans = Protocol(**run.settings["protocol"]), []
    for row in planned["patients"]:
        seizures = tuple(Seizure(*each) for each in row["seizure_times"])
        labels = protocol.label(seizures, _spans(row["recorded"]))
        folds = tuple(
            Fold(_spans(x["train"]), _spans(x["val"]), _spans(x["test"])) for x in row["folds"]
        )
        ordered, own = row.get("clock_note", "unknown") is None, tuple(notes.get(row["id"], ()))
        patient = Patient(row["id"], (), seizures, ordered=ordered, notes=own)
        plans.append(PatientPlan(patient, labels, folds, row["excluded"], leaks=planned["leaky"]))
    return plans


def _spans(pairs: list[list[float]]) -> Spans:
    return merge(Span(*each) for each in pairs)


def _record(run: Run, patient_id: str, row: Record) -> Record | None:
    """What `scored_run` needs of a fold's record, from its row in the results."""
    if row["status"] != "done":
        return {"failed": row["failed"]} if row["failed"] else None
    return {key: row[key] for key in _OF_THE_FOLD if key in row} | {
        "failed": None,
        "test": row,
        "beside": {name: row[name] for name in SYSTEMS if name in row},
        "rejected": {key: x for key, x in row.items() if key.startswith("rejected_")},
        "files": [path.name for path in run.fold_folder(patient_id, row["fold"]).glob("*.csv")],
        "notes": [],
    }


def _rows(results: Record) -> list[Record]:
    """Every row of scores."""
    folds = [fold for patient in results["patients"] for fold in patient["folds"]]
    rows = [results["mean"], results["pooled"], *results["patients"], *folds]
    return rows + [row[name] for row in rows for name in SYSTEMS if name in row]


def _without_verdict(results: Record) -> Record:
    withdrawn = ("chance_p_value", "above_chance", "fpr_per_hour_low", "fpr_per_hour_high")
    for row in _rows(results):
        row |= scores([]) | row | dict.fromkeys(withdrawn) | {"chance_note": FILES_MISSING}
        for seizure in row.get("per_seizure", ()):
            seizure.setdefault("local_auc", None)
        if "fold" in row:
            row.setdefault("threshold", row.get("alarm", {}).get("threshold"))
    for row in (results["pooled"], *results["patients"]):
        row.setdefault("budgets", [])
    return results | {"verdict": verdict(results["pooled"])}


def _with_clocks(run: Run, planned: Record) -> Record:
    for row, plan in zip(planned["patients"], _plans(run, planned, {}), strict=True):
        for index, fold in enumerate(row["folds"]):
            fold |= clock_aucs(plan, index)
        row |= {"clock_note": None} | row | mean_clocks(row["folds"])
    return planned | mean_clocks(planned["patients"])
