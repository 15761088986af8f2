"""Several runs side by side, as tables."""

from collections.abc import Mapping, Sequence
from itertools import combinations

from seizure_lightning.evaluation.chance import proportion_interval
from seizure_lightning.evaluation.paired import holm, paired_test
from seizure_lightning.evaluation.windows import mean
from seizure_lightning.reporting import published
from seizure_lightning.reporting.entries import Document, Entry, patient_ids
from seizure_lightning.reporting.summary import MEAN_INTERVAL, MEANS, defined, summary
from seizure_lightning.reporting.tables import Grid, Table, titled
from seizure_lightning.wording import burden, display
from seizure_lightning.wording.display import COMPARED

_OF_THE_MODEL = (*COMPARED, "local_auc")
_COUNTS = "Seizures are those predicted, of those scored."
_FOLDS = "Where some folds test only one class, the count is of those that have an AUC."
_BRACKETS = "Brackets hold 95% intervals."


def tables(entries: Sequence[Entry]) -> list[Table]:
    found = [
        summary(entries),
        _seeds(entries),
        _budgets(entries),
        *(_by_patient(entries, key) for key in defined(entries, MEANS)),
        _paired(entries),
        _divisions(entries),
        _published(entries),
    ]
    return [table for table in found if table.records]


def _records(columns: Mapping[str, str], rows: Sequence[Document]) -> list[Document]:
    """`columns` maps each key of the rows to its heading."""
    return [{heading: row.get(key) for key, heading in columns.items()} for row in rows]


def _grid(columns: Mapping[str, str], rows: Sequence[Document], keys: int = 1) -> Grid:
    def cell(row: Document, key: str) -> str:
        if key == "seizures" and "predicted" in row:
            return burden.seizures(row)
        if row.get(f"{key}_sd") is not None:
            return display.cell(row, key)
        return display.value(key, row.get(key)) + burden.interval(row, key)

    return Grid(list(columns.values()), [[cell(x, key) for key in columns] for x in rows], keys)


def _seeds(entries: Sequence[Entry]) -> Table:
    rows = [
        {"run": x.label, "seeds": len(x.results["seeds"])}
        | x.results["mean"]
        | {key: x.results["pooled"][key] for key in ("predicted", "seizures")}
        for x in entries
        if "seeds" in x.results
    ]
    columns = {"run": "Run", "seeds": "Seeds"}
    forecasts = [x.is_forecast for x in entries if "seeds" in x.results]
    keys = (*_OF_THE_MODEL, *("auc_pooled", "forecast_skill") * any(forecasts))
    shown = columns | ({} if all(forecasts) else {"seizures": "Seizures"})
    shown |= titled(*defined(entries, keys))
    for key, title in titled(*keys).items():
        columns |= {key: title, f"{key}_sd": f"{title} SD"}
    note = (
        "The mean over patients, as its mean ± standard deviation over seeds. The other tables "
        f"count each patient once, with the mean over seeds. {_COUNTS}"
    )
    return Table("seeds", "Seeds", note, _records(columns, rows), [_grid(shown, rows)])


def _budgets(entries: Sequence[Entry]) -> Table:
    rows = [
        {"run": x.label} | _sensitivity_interval(row) | row
        for x in entries
        for row in x.results["pooled"]["budgets"]
    ]
    rows.sort(key=lambda row: row["fpr_budget_per_hour"])
    columns = {"run": "Run"} | display.BUDGET_TITLES
    shown = {key: title for key, title in columns.items() if key != "predicted"}
    note = f"Pooled over patients. {display.BUDGET_NOTE} {_COUNTS} {_BRACKETS}"
    grid = _grid(shown, rows, keys=2)
    return Table("budgets", "False-alarm budgets", note, _records(columns, rows), [grid])


def _sensitivity_interval(row: Document) -> Document:
    if not row["seizures"]:
        return {}
    low, high = proportion_interval(row["predicted"], row["seizures"])
    return {"sensitivity_low": low, "sensitivity_high": high}


def _real_patients(entries: Sequence[Entry]) -> list[str]:
    return patient_ids([entry for entry in entries if not entry.results["simulated"]])


def _by_patient(entries: Sequence[Entry], key: str) -> Table:
    names = patient_ids(entries)
    columns = {
        entry.label: [
            *(entry.patients.get(name, {}) for name in names),
            entry.means,
            entry.results["pooled"],
        ]
        for entry in entries
    }
    counts = [_seizure_counts(same) for same in zip(*columns.values(), strict=True)]
    counts[-2] = ""
    theirs = {
        name: dict(zip(published.B2VIT_SCORES, published.B2VIT_BY_PATIENT[name], strict=True))
        for name in _real_patients(entries)
        if name in published.B2VIT_BY_PATIENT
    }
    if theirs and key in published.B2VIT_SCORES:
        columns[published.B2VIT_COLUMN] = [*(theirs.get(name, {}) for name in names), {}, {}]
    rows = list(zip([*names, "Mean", "Pooled"], *columns.values(), strict=True))
    records = [
        {"Patient": name} | {label: x.get(key) for label, x in zip(columns, found, strict=True)}
        for name, *found in rows
    ]
    text = [
        [name, count, *(display.cell(x, key) + burden.interval(x, key) for x in found)]
        for (name, *found), count in zip(rows, counts, strict=True)
    ]
    note = "Seizures are those scored; a range means that the runs differ in them."
    note += f" {_FOLDS}" * (key == "auc" and any("(" in x for row in text for x in row[2:]))
    if any("\n" in cell for row in text for cell in row[2:]):
        note += f" {MEAN_INTERVAL if 'auc' in key else _BRACKETS}"
    grid = Grid(["Patient", "Seizures", *columns], text, keys=2, totals=2)
    return Table(key, f"{display.title(key)} by patient", note, records, [grid])


def _seizure_counts(rows: Sequence[Document]) -> str:
    found = (row.get("forecast_seizures", row.get("seizures")) for row in rows)
    counts = sorted(count for count in found if count is not None)
    return " to ".join(dict.fromkeys(map(display.count, counts[:1] + counts[-1:]))) or "n/a"


def _paired(entries: Sequence[Entry]) -> Table:
    rows: list[Document] = []
    keys = defined(entries, _OF_THE_MODEL)
    for first, second in combinations(entries, 2):
        both = [name for name in first.patients if name in second.patients]
        for key in keys:
            values = ([x.patients[name].get(key) for name in both] for x in (first, second))
            if (test := paired_test(*values)).patients:
                names = {"first": first.label, "second": second.label, "score": display.title(key)}
                rows.append(names | test._asdict())
    for row, corrected in zip(rows, holm([row["p_value"] for row in rows]), strict=True):
        row["holm_p_value"] = corrected
    columns = {"first": "A", "second": "B", "score": "Score", "patients": "Patients"}
    columns |= {"mean_difference": "Mean A - B", "effect_size": "Effect size"}
    columns |= {"p_value": "p", "holm_p_value": "p (Holm)"}
    note = (
        "Two-sided Wilcoxon signed-rank tests over patients, with the rank-biserial correlation, "
        "and Holm's correction over the whole table. Under 6 patients, no p can reach 0.05."
    )
    paired = [row | {"pair": f"A: {row['first']}\nB: {row['second']}"} for row in rows]
    shown = {"pair": "Runs"} | dict(list(columns.items())[2:])
    return Table("paired", "Paired tests", note, _records(columns, rows), [_grid(shown, paired, 2)])


def _divisions(entries: Sequence[Entry]) -> Table:
    rows = []
    for model in dict.fromkeys(entry.model for entry in entries):
        group = [entry for entry in entries if entry.model == model]
        shared = [name for name in group[0].patients if all(name in x.patients for x in group)]
        if len({entry.settings["division"] for entry in group}) > 1:
            rows += [
                {"model": model, "division": x.settings["division"], "run": x.label}
                | _over([x.patients[name] for name in shared])
                for x in group
            ]
    columns = {"model": "Model", "division": "Division", "run": "Run", "patients": "Patients"}
    shown = {"run": "Run"} | columns | {"seizures": "Seizures"}
    grids = [_grid(shown, rows), _grid({"run": "Run"} | titled(*defined(entries, MEANS)), rows)]
    note = f"Means over the patients that all of a model's runs have scored. {_COUNTS}"
    records = _records(columns | titled(*MEANS), rows)
    return Table("divisions", "One model across divisions", note, records, grids)


def _over(patients: Sequence[Document]) -> Document:
    counted = [patient for patient in patients if patient["seizures"] is not None]
    return (
        {"patients": len(patients)}
        | {
            key: mean(patient.get(key) for patient in patients)
            for key in (*MEANS, "auc_pooled", "forecast_skill")
        }
        | {k: sum(x[k] for x in counted) if counted else None for k in ("predicted", "seizures")}
    )


def _published(entries: Sequence[Entry]) -> Table:
    datasets = published.datasets_of(_real_patients(entries))
    rows = [each._asdict() for each in published.MEANS if each.dataset in datasets]
    columns = {"paper": "Published by", "system": "System", "dataset": "Dataset"}
    columns |= {"protocol": "Protocol"} | titled(*COMPARED)
    note = (
        "The papers' own figures, with their patients, features and labels. We did not run these."
    )
    named = [
        x
        | {"system": f"{x['system']}\n{x['paper']}", "protocol": f"{x['dataset']}: {x['protocol']}"}
        for x in rows
    ]
    grid = _grid({"system": "System", "protocol": "Protocol"} | titled(*COMPARED), named, keys=2)
    return Table("published", "Published figures", note, _records(columns, rows), [grid])
