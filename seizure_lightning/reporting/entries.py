"""The runs of a comparison, and why they may not be comparable."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from seizure_lightning.errors import listing
from seizure_lightning.evaluation.chance import mean_auc_interval
from seizure_lightning.files.dotted import flattened
from seizure_lightning.reporting.prose import model_name
from seizure_lightning.runs.alarms import burden
from seizure_lightning.runs.folder import Run
from seizure_lightning.wording.forecast import is_forecast
from seizure_lightning.wording.sentences import clock_does_as_well, clock_warning

Document = dict[str, Any]
_MUST_MATCH = ("protocol.", "division", "scoring", "source")
_FEWEST_PATIENTS = 3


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

    @cached_property
    def pooled(self) -> Document:
        """With what a wearer would live with."""
        _, pooled = burden(self.results, self.run.plan, self.run.recordings())
        return dict(self.results["pooled"] | pooled)

    @cached_property
    def means(self) -> Document:
        """Over patients, with an interval for each kind of AUC that enough of them have."""
        means = dict(self.results["mean"])
        for key in [key for key in means if key.endswith(("auc", "auc_pooled"))]:
            aucs = [x[key] for x in self.patients.values() if x.get(key) is not None]
            if len(aucs) >= _FEWEST_PATIENTS and len(set(aucs)) > 1:
                means[f"{key}_low"], means[f"{key}_high"] = mean_auc_interval(aucs)
        return means

    @property
    def is_forecast(self) -> bool:
        return is_forecast(self.results["pooled"])

    @property
    def model(self) -> str:
        return model_name(self.settings)


def entries_of(runs: Sequence[Run]) -> list[Entry]:
    loaded = [(run, run.results) for run in runs]
    names = Counter(results["name"] for _, results in loaded)
    entries: list[Entry] = []
    for run, results in loaded:
        settings = flattened(run.settings)
        label = " ".join(results["name"].split())
        if names[label] > 1:
            label += (
                f" {model_name(settings)} {settings['division']} {run.path.resolve().name[-10:-6]}"
            )
        while any(each.label.partition(" (")[0] == label for each in entries):
            label += "'"
        marks = [mark for mark in ("simulated", "leaky") if results[mark]]
        marks += ["trained elsewhere"] * (settings["model"] == "Elsewhere")
        marks += ["incomplete"] * (results["folds_done"] < results["folds_planned"])
        entries.append(
            Entry(label + f" ({', '.join(marks)})" * bool(marks), run, results, settings)
        )
    return entries


def _labels_by(pairs: Iterable[tuple[str, Entry]]) -> dict[str, list[str]]:
    labels = defaultdict(list)
    for text, entry in pairs:
        labels[text].append(entry.label)
    return labels


def differences(entries: Sequence[Entry]) -> list[str]:
    """Why these runs may not be comparable."""
    warned = _labels_by((x, entry) for entry in entries for x in entry.results["warnings"])
    warnings = [
        warning if len(labels) == len(entries) else f"{listing(labels, 24)}: {warning}"
        for warning, labels in warned.items()
    ]
    shared = [key for key in entries[0].settings if all(key in x.settings for x in entries)]
    for key in shared:
        if key.startswith(_MUST_MATCH) and key != "source.patients":
            values = _labels_by((str(entry.settings[key]), entry) for entry in entries)
            if len(values) > 1 and key == "source.root":  # a path can identify people
                warnings.append(f"The runs differ in {key}.")
            elif len(values) > 1:
                found = "; ".join(f"{x} in {listing(labels, 3)}" for x, labels in values.items())
                warnings.append(f"The runs differ in {key}: {found}.")
    everyone = patient_ids(entries)
    if partly := [name for name in everyone if not all(name in x.patients for x in entries)]:
        warnings.append(
            f"The runs differ in their patients: not all have scored {listing(partly, 24)}. "
            "Means are over different people; paired tests use those that both runs have."
        )
    return warnings


def clock_warnings(entries: Sequence[Entry]) -> list[str]:
    """For the runs whose mean a clock reaches, and for each run where it reaches some patients."""
    entries = [entry for entry in entries if entry.model != "Clock"]
    matched = [entry for entry in entries if clock_does_as_well(entry.results["mean"])]
    rest = [entry for entry in entries if entry not in matched]
    others = _labels_by((text, x) for x in rest if (text := clock_warning(x.results)))
    lines = [f"{listing(labels, 24)}: {warning}" for warning, labels in others.items()]
    meanings = {
        False: "are no evidence of prediction by themselves",
        True: "may owe much to timing. Their verdicts allow for that",
    }
    together = [
        f"The clock, which reads no EEG, does as well as {listing(labels, 24)}. Their AUC, "
        f"sensitivity and FPR/h {meaning}."
        for passes, meaning in meanings.items()
        if (labels := [x.label for x in matched if bool(x.pooled["above_chance"]) == passes])
    ]
    return together + lines


def patient_ids(entries: Sequence[Entry]) -> list[str]:
    return sorted({name for entry in entries for name in entry.patients})
