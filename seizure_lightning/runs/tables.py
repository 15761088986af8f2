"""A run as flat rows, for data frames."""

from collections.abc import Callable, Iterator
from typing import Any

from seizure_lightning.errors import UserError, did_you_mean, listing
from seizure_lightning.wording.display import SYSTEMS

Record = dict[str, Any]
_NESTED = ("folds", "per_seizure", "budgets", "decision", "unscored_seizures")
"""Each has a table of its own, or stays in results.json."""


def result_rows(name: str, results: Record) -> list[Record]:
    """Every row says whether its figures are simulated or leaky, as rows travel alone."""
    if name not in _TABLES:
        names = [*_TABLES, "alarms", "trials"]
        raise UserError(
            f'A run has no table "{name}".{did_you_mean(str(name), names)} '
            f"Choose among {listing(names)}."
        )
    marks = {key: results[key] for key in ("simulated", "leaky")}
    return [_flat(row) | marks for row in _TABLES[name](results)]


def _flat(row: Record) -> Record:
    """Other systems' scores become `untuned_auc` and so on, and settings `alarm.k` and so on."""
    found: Record = {}
    for key, value in row.items():
        if key in _NESTED:
            continue
        if isinstance(value, dict):
            joint = "_" if key in SYSTEMS else "."
            found |= {f"{key}{joint}{inner}": x for inner, x in _flat(value).items()}
        else:
            found[key] = value
    return found


def _patients(results: Record) -> Iterator[Record]:
    for patient in results["patients"]:
        yield {"patient": patient["id"]} | {k: x for k, x in patient.items() if k != "id"}


def _folds(results: Record) -> Iterator[Record]:
    return ({"patient": x["id"]} | fold for x in results["patients"] for fold in x["folds"])


def _seizures(results: Record) -> Iterator[Record]:
    for fold in _folds(results):
        place = {key: fold[key] for key in ("patient", "seed", "fold") if key in fold}
        yield from (place | seizure for seizure in fold.get("per_seizure", ()))


def _budgets(results: Record) -> Iterator[Record]:
    return ({"patient": x["id"]} | row for x in results["patients"] for row in x["budgets"])


_TABLES: dict[str, Callable[[Record], Iterator[Record]]] = {
    "patients": _patients,
    "folds": _folds,
    "seizures": _seizures,
    "budgets": _budgets,
}
