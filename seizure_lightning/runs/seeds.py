"""One experiment under several seeds: means and spreads, over the same patients and seizures."""

from collections.abc import Mapping, Sequence
from statistics import stdev
from typing import Any

from seizure_lightning.evaluation.account import COUNTS
from seizure_lightning.evaluation.chance import SIGNIFICANCE
from seizure_lightning.evaluation.scores import score_keys
from seizure_lightning.evaluation.windows import Score, mean
from seizure_lightning.files.atomic import write_json
from seizure_lightning.files.tables import write_csv
from seizure_lightning.runs.folder import Record, Run
from seizure_lightning.runs.rejection import rejected_totals
from seizure_lightning.runs.results import table_rows
from seizure_lightning.wording.display import SPREAD, SYSTEMS, scored_patients
from seizure_lightning.wording.sentences import verdict


def write_seed_results(parent: Run, runs: Mapping[int, Run]) -> Record:
    """Sum up the finished runs that lie in `parent`. Its curves are the first seed's."""
    results = seed_results(parent, runs)
    write_json(parent.path / "curves.json", next(iter(runs.values())).curves)
    write_csv(parent.path / "results.csv", table_rows(results))
    write_json(parent.path / "results.json", results)
    return results


def seed_results(parent: Run, runs: Mapping[int, Run]) -> Record:
    each = {seed: run.results for seed, run in runs.items()}
    documents = list(each.values())
    patients = [
        _patient(dict(zip(each, rows, strict=True)))
        for rows in zip(*(document["patients"] for document in documents), strict=True)
    ]
    counts = {key: sum(x[key] for x in documents) for key in ("folds_planned", "folds_done")}
    shared = [x for x in documents[0]["warnings"] if all(x in y["warnings"] for y in documents)]
    own = [f"Seed {k}: {x}" for k, y in each.items() for x in y["warnings"] if x not in shared]
    results: Record = documents[0] | counts | {"patients": patients, "warnings": shared + own}
    results |= {name: _over_seeds([x[name] for x in documents]) for name in ("mean", "pooled")}
    results |= {
        "name": parent.settings["name"],
        "run": parent.path.name,
        "verdict": verdict(results["pooled"], scored_patients(results)),
        "seeds": [{"seed": seed, "run": run.path.name} for seed, run in runs.items()],
    }
    return results


def _patient(by_seed: Mapping[int, Record]) -> Record:
    rows = list(by_seed.values())
    return (
        rows[0]
        | _over_seeds([row for row in rows if row["folds_done"]] or rows)
        | {key: sum(row[key] for row in rows) for key in ("folds_planned", "folds_done")}
        | {
            "notes": list(dict.fromkeys(note for row in rows for note in row["notes"])),
            "folds": [{"seed": seed} | x for seed, row in by_seed.items() for x in row["folds"]],
        }
    )


def _over_seeds(rows: Sequence[Record]) -> Record:
    found = _merged(
        rows, [*score_keys(rows), *rejected_totals(rows), *filter(rows[0].__contains__, COUNTS)]
    )
    p_value, note = found["chance_p_value"], found["chance_note"]
    above = p_value is not None and p_value <= SIGNIFICANCE
    found["above_chance"] = above if above or (p_value is not None and not note) else None
    found["chance_note"] = None if above else note
    for name in SYSTEMS:
        if systems := [row[name] for row in rows if name in row]:
            found[name] = _over_seeds(systems)
    if "budgets" in rows[0]:
        budgets = zip(*(row["budgets"] for row in rows if row["budgets"]), strict=True)
        found["budgets"] = [_merged(same, list(same[0])) for same in budgets]
    return found


def _merged(rows: Sequence[Record], keys: Sequence[str]) -> Record:
    found: Record = {}
    for key in keys:
        values = [row.get(key) for row in rows]
        found[key] = _merged_value(key, values)
        if key in SPREAD:
            known = [value for value in values if value is not None]
            found[f"{key}_sd"] = stdev(known) if len(known) > 1 else None
    return found


def _merged_value(key: str, values: Sequence[Any]) -> Any:
    if key.endswith("p_value"):
        return majority_p_value(values)
    if key.endswith("_note"):
        return next(filter(None, values), None)
    if key == "measured":
        return all(values)
    return values[0] if len(set(values)) == 1 else mean(values)


def majority_p_value(p_values: Sequence[Score]) -> Score:
    """Rüger's rule at the majority of the seeds. It holds however much the seeds agree.

    Seeds share their seizures, so agreement among them is no further evidence.
    """
    majority = len(p_values) // 2 + 1
    known = sorted(p_value for p_value in p_values if p_value is not None)
    if len(known) < majority:
        return None
    return min(known[majority - 1] * len(p_values) / majority, 1.0)
