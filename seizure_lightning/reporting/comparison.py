"""Several runs side by side, as tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from seizure_lightning.evaluation.paired import holm, paired_test
from seizure_lightning.evaluation.windows import mean
from seizure_lightning.reporting import published
from seizure_lightning.reporting.entries import Document, Entry, patient_ids
from seizure_lightning.wording import display
from seizure_lightning.wording.display import COMPARED, CONTROLS

_MEANS = ("auc", *CONTROLS, "sensitivity", "fpr_per_hour")
_OF_THE_MODEL = (*COMPARED, "local_auc")


@dataclass(frozen=True)
class Table:
    """Values for CSV, and the same as text for people."""

    name: str
    title: str
    note: str
    header: Sequence[str]
    values: Sequence[Sequence[Any]]
    text: Sequence[Sequence[str]]
    totals: int = 0
    """How many of the last rows sum up the others."""


def tables(entries: Sequence[Entry]) -> list[Table]:
    found = [
        _summary(entries),
        _seeds(entries),
        _budgets(entries),
        *(_by_patient(entries, key) for key in _MEANS if _is_defined(entries, key)),
        _paired(entries),
        _divisions(entries),
        _published(entries),
    ]
    return [table for table in found if table.values]


def _table(
    name: str, title: str, note: str, columns: Mapping[str, str], rows: list[Document]
) -> Table:
    """`columns` maps each key of the rows to its heading."""
    values = [[row[key] for key in columns] for row in rows]
    text = [[display.value(key, row[key]) for key in columns] for row in rows]
    return Table(name, title, note, list(columns.values()), values, text)


def _titled(*keys: str) -> dict[str, str]:
    return {key: display.TITLES[key] for key in keys}


def _is_defined(entries: Sequence[Entry], key: str) -> bool:
    return key in COMPARED or any(entry.results["mean"][key] is not None for entry in entries)


def _rank(entry: Entry) -> tuple[bool, float, float]:
    """Drift alone can give the highest AUC, so it comes last."""
    means, above = entry.results["mean"], bool(entry.results["pooled"]["above_chance"])
    return not above, -round(means["local_auc"], 2) if above else 0, -(means["auc"] or 0)


def _summary(entries: Sequence[Entry]) -> Table:
    rows = []
    for entry in sorted(entries, key=_rank):
        verdicts = [x["above_chance"] for x in entry.patients.values()]
        rows.append(
            {"run": entry.label, "patients": len(verdicts)}
            | {key: entry.settings[key] for key in ("model", "division")}
            | {key: entry.results["mean"][key] for key in _MEANS}
            | {"beat": None if set(verdicts) <= {None} else verdicts.count(True)}
            | {"cohort": entry.results["pooled"]["above_chance"]}
        )
    columns = {"run": "Run", "model": "Model", "division": "Division", "patients": "Patients"}
    columns |= _titled(*_MEANS) | {"beat": "Above chance", "cohort": "Cohort above"}
    note = (
        "Means over patients. Above chance counts patients, and the last column judges them "
        "together. Runs whose cohort is above chance come first, by local AUC to two decimals and "
        "then by AUC; the others follow by AUC."
    )
    return _table("summary", "Summary", note, columns, rows)


def _seeds(entries: Sequence[Entry]) -> Table:
    rows = [
        {"run": entry.label, "seeds": len(entry.results["seeds"])} | entry.results["mean"]
        for entry in entries
        if "seeds" in entry.results
    ]
    columns = {"run": "Run", "seeds": "Seeds"}
    for key, title in _titled(*_OF_THE_MODEL).items():
        columns |= {key: title, f"{key}_sd": f"{title} SD"}
    note = (
        "The mean over patients, as its mean and standard deviation over seeds. The other tables "
        "count each patient once, with the mean over seeds."
    )
    return _table("seeds", "Seeds", note, columns, rows)


def _budgets(entries: Sequence[Entry]) -> Table:
    rows = [{"run": x.label} | row for x in entries for row in x.results["pooled"]["budgets"]]
    rows.sort(key=lambda row: row["fpr_budget_per_hour"])
    columns = {"run": "Run"} | display.BUDGET_TITLES
    note = f"Pooled over patients. {display.BUDGET_NOTE}"
    return _table("budgets", "False-alarm budgets", note, columns, rows)


def _real_patients(entries: Sequence[Entry]) -> list[str]:
    return patient_ids([entry for entry in entries if not entry.results["simulated"]])


def _by_patient(entries: Sequence[Entry], key: str) -> Table:
    names = patient_ids(entries)
    columns = {
        entry.label: [
            *(entry.patients.get(name, {}) for name in names),
            *(entry.results[row] for row in ("mean", "pooled")),
        ]
        for entry in entries
    }
    theirs = {
        name: dict(zip(published.B2VIT_SCORES, published.B2VIT_BY_PATIENT[name], strict=True))
        for name in _real_patients(entries)
        if name in published.B2VIT_BY_PATIENT
    }
    if theirs and key in published.B2VIT_SCORES:
        columns[published.B2VIT_COLUMN] = [*(theirs.get(name, {}) for name in names), {}, {}]
    rows = list(zip([*names, "Mean", "Pooled"], *columns.values(), strict=True))
    return Table(
        key,
        f"{display.TITLES[key]} by patient",
        "",
        ["Patient", *columns],
        [[name, *(each.get(key) for each in found)] for name, *found in rows],
        [[name, *(display.cell(each, key) for each in found)] for name, *found in rows],
        totals=2,
    )


def _paired(entries: Sequence[Entry]) -> Table:
    rows: list[Document] = []
    for first, second in combinations(entries, 2):
        both = [name for name in first.patients if name in second.patients]
        for key in _OF_THE_MODEL:
            test = paired_test(*([x.patients[name][key] for name in both] for x in (first, second)))
            if test.patients:
                names = {"first": first.label, "second": second.label, "score": display.TITLES[key]}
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
    return _table("paired", "Paired tests", note, columns, rows)


def _divisions(entries: Sequence[Entry]) -> Table:
    rows = []
    for model in dict.fromkeys(entry.settings["model"] for entry in entries):
        group = [entry for entry in entries if entry.settings["model"] == model]
        shared = [name for name in group[0].patients if all(name in x.patients for x in group)]
        if len({entry.settings["division"] for entry in group}) > 1:
            rows += [
                {"model": model, "division": x.settings["division"], "run": x.label}
                | {"patients": len(shared)}
                | {key: mean(x.patients[name][key] for name in shared) for key in _MEANS}
                for x in group
            ]
    columns = {"model": "Model", "division": "Division", "run": "Run", "patients": "Patients"}
    note = "Means over the patients that all of a model's runs have scored."
    return _table("divisions", "One model across divisions", note, columns | _titled(*_MEANS), rows)


def _published(entries: Sequence[Entry]) -> Table:
    datasets = published.datasets_of(_real_patients(entries))
    rows = [each._asdict() for each in published.MEANS if each.dataset in datasets]
    columns = {
        "paper": "Published by",
        "system": "System",
        "dataset": "Dataset",
        "protocol": "Protocol",
    }
    note = (
        "The papers' own figures, with their patients, features and labels. We did not run these."
    )
    return _table("published", "Published figures", note, columns | _titled(*COMPARED), rows)
