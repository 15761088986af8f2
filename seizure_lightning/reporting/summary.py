"""The first table of a comparison: what a wearer would live with, and then the evidence."""

from collections.abc import Sequence

from seizure_lightning.reporting.entries import Document, Entry
from seizure_lightning.reporting.tables import Grid, Table, titled
from seizure_lightning.runs.alarms import NIGHT_H
from seizure_lightning.wording import burden, display, forecast

_AREAS = ("auc", *display.CONTROLS)
_EVENTS = ("sensitivity", "fpr_per_hour")
MEANS = (*_AREAS, *_EVENTS)
_FORECASTS = tuple(key for key in forecast.COLUMNS if key.endswith(("_auc", "_pooled", "_skill")))
MEAN_INTERVAL = "The 95% interval of a mean AUC is Student's, over patients."
_NAMES = ("Run", "Model and division", "Patients")
_VERDICT = "Above chance (patients)"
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
}


def defined(entries: Sequence[Entry], keys: Sequence[str]) -> list[str]:
    """Those of `keys` that are worth a column, with those that these runs must be read by."""
    forecasts = [entry for entry in entries if entry.is_forecast]
    needed = () if len(forecasts) == len(entries) else display.COMPARED
    first = ["auc_pooled"] * any(x.is_forecast or display.lacks_aucs(x.pooled) for x in entries)
    first += ["forecast_skill"] * bool(forecasts)
    scored = [x.results["mean"] for x in entries]
    known = [key for key in keys if any(row.get(key) is not None for row in scored)]
    return [*first, *(x for x in keys if x in needed or (x in known and x not in display.COMPARED))]


def ranked(entries: Sequence[Entry]) -> list[Entry]:
    """Drift alone can give the highest AUC, so it comes last."""

    def rank(entry: Entry) -> tuple[bool, float, float]:
        means, above = entry.results["mean"], bool(entry.results["pooled"]["above_chance"])
        skill = means["forecast_skill" if entry.is_forecast else "local_auc"] or 0
        return not above, -round(skill, 2) if above else 0, -(means["auc"] or 0)

    return sorted(entries, key=rank)


def summary(entries: Sequence[Entry]) -> Table:
    entries, grids, notes = ranked(entries), [], []
    if alarming := [entry for entry in entries if not entry.is_forecast]:
        grids += _of_alarms(alarming)
        is_labelled = any(entry.settings["scoring"] == "labelled" for entry in alarming)
        notes += [
            f"The first part pools the patients. {burden.note(NIGHT_H, is_labelled)} The other "
            "parts give means over patients."
        ]
    if any(display.lacks_aucs(entry.pooled) for entry in alarming):
        notes.append(
            "Where some folds test only one class, AUC shows how many folds it rests on, and "
            "Pooled AUC, which ranks the windows of all of a patient's folds, is the one to read."
        )
    if forecasts := [entry for entry in entries if entry.is_forecast]:
        grids += _of_forecasts(forecasts)
        notes.append(
            "A forecast's scores are means over patients, and its skill is the Brier skill "
            "against the 90-day moving average."
        )
    notes.append(
        "Above chance judges the patients together, and counts those who pass alone. Runs that "
        "pass come first."
    )
    notes += [MEAN_INTERVAL] * any(
        "auc_low" in x.means or "auc_pooled_low" in x.means for x in entries
    )
    records = [_record(entry, bool(forecasts)) for entry in entries]
    return Table("summary", "Summary", " ".join(notes), records, grids)


def _of_alarms(entries: Sequence[Entry]) -> list[Grid]:
    keys = [key for key in defined(entries, _AREAS) if key not in _EVENTS]
    worn = [[x.label, *burden.cells(x.pooled)] for x in entries]
    evidence = [[x.label, *(_mean(x, key) for key in keys), _verdict(x)] for x in entries]
    means = [[*_named(x), *(_mean(x, key) for key in _EVENTS)] for x in entries]
    return [
        Grid(["Run", *burden.HEADER], worn),
        Grid(["Run", *titled(*keys).values(), _VERDICT], evidence),
        Grid([*_NAMES, "Mean sensitivity", "Mean FPR/h"], means),
    ]


def _of_forecasts(entries: Sequence[Entry]) -> list[Grid]:
    counts = ("forecast_days", "forecast_seizures", "lead_forecast_seizures")
    evidence = [[x.label, *(_mean(x, key) for key in _FORECASTS), _verdict(x)] for x in entries]
    sizes = [
        [*_named(x), *(display.count(round(x.pooled[k] or 0)) for k in counts)] for x in entries
    ]
    return [
        Grid(["Run", *(forecast.TITLES[key] for key in _FORECASTS), _VERDICT], evidence),
        Grid([*_NAMES, *(forecast.TITLES[k] for k in counts)], sizes),
    ]


def _named(entry: Entry) -> list[str]:
    return [entry.label, f"{entry.model}, {entry.settings['division']}", str(len(entry.patients))]


def _mean(entry: Entry, key: str) -> str:
    folds = {name: entry.pooled.get(name) for name in ("auc_folds", "scored_folds")}
    cell = display.cell({key: entry.means.get(key)} | folds, key)
    return cell + burden.interval(entry.means, key)


def _above(entry: Entry) -> int | None:
    verdicts = [patient["above_chance"] for patient in entry.patients.values()]
    return None if set(verdicts) <= {None} else verdicts.count(True)


def _verdict(entry: Entry) -> str:
    alone = "" if _above(entry) is None else f" ({_above(entry)}/{len(entry.patients)})"
    return display.number("above_chance", entry.pooled["above_chance"]) + alone


def _record(entry: Entry, with_forecasts: bool) -> Document:
    means = titled(*MEANS, "auc_pooled", *_FORECASTS * with_forecasts)
    return (
        {"Run": entry.label, "Model": entry.model, "Division": entry.settings["division"]}
        | {"Patients": len(entry.patients)}
        | {title: entry.results["mean"].get(key) for key, title in means.items()}
        | {"Above chance": _above(entry), "Cohort above": entry.pooled["above_chance"]}
        | {title: entry.pooled.get(key) for key, title in _POOLED.items()}
        | {f"AUC, {end}": entry.means.get(f"auc_{end}") for end in ("low", "high")}
    )
