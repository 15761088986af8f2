"""Several runs side by side, as tables."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

from seizure_lightning.errors import listing
from seizure_lightning.evaluation import wording
from seizure_lightning.evaluation.paired import holm, paired_test
from seizure_lightning.evaluation.scores import mean
from seizure_lightning.evaluation.wording import COMPARED
from seizure_lightning.files.dotted import flattened
from seizure_lightning.reporting import published
from seizure_lightning.runs.folder import Run

Document = dict[str, Any]
_MUST_MATCH = ("protocol.", "division", "scoring", "source")


@dataclass(frozen=True)
class Entry:
    """One run, under a label that carries its warnings into every table."""

    label: str
    run: Run
    results: Document
    settings: Document

    @cached_property
    def patients(self) -> dict[str, Document]:
        return {each["id"]: each for each in self.results["patients"] if each["folds_done"]}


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


def entries_of(runs: Sequence[Run]) -> list[Entry]:
    loaded = [(run, run.results) for run in runs]
    names = Counter(results["name"] for _, results in loaded)
    entries: list[Entry] = []
    for run, results in loaded:
        settings = flattened(run.settings)
        label = results["name"]
        if names[label] > 1:
            label += (
                f" {settings['model']} {settings['division']} {run.path.resolve().name[-10:-6]}"
            )
        while any(each.label.partition(" (")[0] == label for each in entries):
            label += "'"
        marks = [mark for mark in ("simulated", "leaky") if results[mark]]
        marks += ["incomplete"] * (results["folds_done"] < results["folds_planned"])
        entries.append(
            Entry(label + f" ({', '.join(marks)})" * bool(marks), run, results, settings)
        )
    return entries


def differences(entries: Sequence[Entry]) -> list[str]:
    """Why these runs may not be comparable."""
    warnings = list(dict.fromkeys(x for entry in entries for x in entry.results["warnings"]))
    shared = [key for key in entries[0].settings if all(key in x.settings for x in entries)]
    for key in shared:
        if key.startswith(_MUST_MATCH) and key != "source.patients":
            values = [str(entry.settings[key]) for entry in entries]
            if len(set(values)) > 1:
                found = listing(
                    (f"{v} in {x.label}" for v, x in zip(values, entries, strict=True)), 6
                )
                warnings.append(f"The runs differ in {key}: {found}.")
    everyone = patient_ids(entries)
    if partly := [name for name in everyone if not all(name in x.patients for x in entries)]:
        warnings.append(
            f"The runs differ in their patients: not all have scored {listing(partly, 24)}. "
            "Means are over different people; paired tests use those that both runs have."
        )
    return warnings


def patient_ids(entries: Sequence[Entry]) -> list[str]:
    return sorted({name for entry in entries for name in entry.patients})


def tables(entries: Sequence[Entry]) -> list[Table]:
    found = [
        _summary(entries),
        *(_by_patient(entries, key) for key in COMPARED),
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
    text = [
        [
            str(x) if isinstance(x, str | int) else wording.number(key, x)
            for key, x in zip(columns, row, strict=True)
        ]
        for row in values
    ]
    return Table(name, title, note, list(columns.values()), values, text)


def _titled(*keys: str) -> dict[str, str]:
    return {key: wording.TITLES[key] for key in keys}


def _summary(entries: Sequence[Entry]) -> Table:
    rows = [
        {
            "run": entry.label,
            "model": entry.settings["model"],
            "division": entry.settings["division"],
        }
        | {"patients": len(entry.patients)}
        | {key: entry.results["mean"][key] for key in COMPARED}
        | {
            "beat": None
            if entry.results["leaky"]
            else sum(bool(x["above_chance"]) for x in entry.patients.values())
        }
        for entry in entries
    ]
    rows.sort(key=lambda row: -(row["auc"] or 0))
    columns = {"run": "Run", "model": "Model", "division": "Division", "patients": "Patients"}
    columns |= _titled(*COMPARED) | {"beat": "Above chance"}
    note = "Means over patients, by falling AUC. Above chance is a surrogate p of 0.05 or less."
    return _table("summary", "Summary", note, columns, rows)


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
    if theirs:
        columns[published.B2VIT_COLUMN] = [*(theirs.get(name, {}) for name in names), {}, {}]
    rows = list(zip([*names, "Mean", "Pooled"], *columns.values(), strict=True))
    return Table(
        key,
        f"{wording.TITLES[key]} by patient",
        "",
        ["Patient", *columns],
        [[name, *(each.get(key) for each in found)] for name, *found in rows],
        [[name, *(wording.cell(each, key) for each in found)] for name, *found in rows],
        totals=2,
    )


def _paired(entries: Sequence[Entry]) -> Table:
    rows: list[Document] = []
    for first, second in combinations(entries, 2):
        both = [name for name in first.patients if name in second.patients]
        for key in COMPARED:
            test = paired_test(*([x.patients[name][key] for name in both] for x in (first, second)))
            if test.patients:
                names = {"first": first.label, "second": second.label, "score": wording.TITLES[key]}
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
                | {key: mean(x.patients[name][key] for name in shared) for key in COMPARED}
                for x in group
            ]
    columns = {"model": "Model", "division": "Division", "run": "Run", "patients": "Patients"}
    note = "Means over the patients that all of a model's runs have scored."
    return _table(
        "divisions", "One model across divisions", note, columns | _titled(*COMPARED), rows
    )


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
