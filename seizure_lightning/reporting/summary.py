"""The first table of a comparison: what a wearer would live with, and then the evidence."""

from collections.abc import Sequence

from seizure_lightning.reporting.entries import Document, Entry
from seizure_lightning.reporting.tables import Grid, Table, titled
from seizure_lightning.runs.alarms import NIGHT_H
from seizure_lightning.wording import burden, display

_AREAS = ("auc", *display.CONTROLS)
_EVENTS = ("sensitivity", "fpr_per_hour")
MEANS = (*_AREAS, *_EVENTS)
_POOLED = {
    "seizures": "Seizures",
    "predicted": "Predicted",
    "sensitivity": "Pooled sensitivity",
    "sensitivity_low": "Pooled sensitivity, low",
    "sensitivity_high": "Pooled sensitivity, high",
    "false_alarms_per_day": "False alarms a day",
    "false_alarms_per_day_low": "False alarms a day, low",
    "false_alarms_per_day_high": "False alarms a day, high",
    "false_alarms": "False alarms",
    "night_false_alarms": "False alarms at night",
    "time_in_warning": "Time in warning",
    "auc_pooled": "Pooled AUC",
}


def defined(entries: Sequence[Entry], keys: Sequence[str]) -> list[str]:
    """Those of `keys` that are worth a column."""
    known = [key for key in keys if any(x.results["mean"].get(key) is not None for x in entries)]
    return [key for key in keys if key in known or key in display.COMPARED]


def ranked(entries: Sequence[Entry]) -> list[Entry]:
    """Drift alone can give the highest AUC, so it comes last."""

    def rank(entry: Entry) -> tuple[bool, float, float]:
        means, above = entry.results["mean"], bool(entry.results["pooled"]["above_chance"])
        return not above, -round(means["local_auc"] or 0, 2) if above else 0, -(means["auc"] or 0)

    return sorted(entries, key=rank)


def summary(entries: Sequence[Entry]) -> Table:
    entries = ranked(entries)
    keys = defined(entries, _AREAS)
    worn = [[x.label, *burden.cells(x.pooled)] for x in entries]
    evidence = [
        [x.label, *(display.number(key, x.results["mean"].get(key)) for key in keys), _verdict(x)]
        for x in entries
    ]
    means = [
        [x.label, x.model, x.settings["division"], str(len(x.patients))]
        + [display.number(key, x.results["mean"][key]) for key in _EVENTS]
        for x in entries
    ]
    grids = [
        Grid(["Run", *burden.HEADER], worn),
        Grid(["Run", *titled(*keys).values(), "Above chance (patients)"], evidence),
        Grid(["Run", "Model", "Division", "Patients", "Mean sensitivity", "Mean FPR/h"], means),
    ]
    is_labelled = any(entry.settings["scoring"] == "labelled" for entry in entries)
    note = (
        f"The first part pools the patients. {burden.note(NIGHT_H, is_labelled)} The other "
        "parts give means over patients. Above chance judges the patients together, and counts "
        "those who pass alone. Runs that pass come first, by local AUC."
    )
    return Table("summary", "Summary", note, list(map(_record, entries)), grids)


def _above(entry: Entry) -> int | None:
    verdicts = [patient["above_chance"] for patient in entry.patients.values()]
    return None if set(verdicts) <= {None} else verdicts.count(True)


def _verdict(entry: Entry) -> str:
    alone = "" if _above(entry) is None else f" ({_above(entry)}/{len(entry.patients)})"
    return display.number("above_chance", entry.pooled["above_chance"]) + alone


def _record(entry: Entry) -> Document:
    return (
        {"Run": entry.label, "Model": entry.model, "Division": entry.settings["division"]}
        | {"Patients": len(entry.patients)}
        | {title: entry.results["mean"].get(key) for key, title in titled(*MEANS).items()}
        | {"Above chance": _above(entry), "Cohort above": entry.pooled["above_chance"]}
        | {title: entry.pooled[key] for key, title in _POOLED.items()}
    )
