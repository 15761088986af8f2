"""What W&B shows of a run folder. It comes from the folder's files alone, whenever it is sent."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import Any

from seizure_lightning.files.atomic import read_record
from seizure_lightning.files.dotted import flattened
from seizure_lightning.files.identity import digest
from seizure_lightning.runs.folder import Record, Run
from seizure_lightning.runs.results import table_rows
from seizure_lightning.runs.trial_rows import trial_row
from seizure_lightning.tracking.layout import (
    CONTROLLED,
    OF_FORECASTS,
    PER_PATIENT,
    budget_key,
    config_key,
    patient_key,
)

_MARKS = ("simulated", "leaky")
_HEADLINE = ("verdict", "folds_done", "folds_planned")
_PRIVATE = re.compile(r"out|cache|source\.(root|skip)|(tracking|executor)(\..*)?")
"""A hospital's file names can identify people, and where a run ran says nothing of its scores."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Entry:
    """One W&B run."""

    job_type: str
    label: str
    config: Record
    history: Sequence[Record] = ()
    summary: Record = field(default_factory=dict)
    tables: Mapping[str, Sequence[Record]] = field(default_factory=dict)

    @property
    def id(self) -> str:
        return f"{self.job_type}-{digest(self.config['run'], self.label)}"

    @property
    def naming(self) -> Record:
        """Arguments for `wandb.init`."""
        marks = [mark for mark in _MARKS if self.config[mark]]
        # Run folders can share an experiment's name, and a summary's name labels its bars.
        whose = self.config["run" if self.job_type == "summary" else "experiment"]
        name = " ".join([whose, self.label, *(f"({mark})" for mark in marks)])
        return {"name": name, "group": self.config["run"], "job_type": self.job_type, "tags": marks}

    @cached_property
    def content(self) -> Record:
        """`history_keys` names each beginning of the history, to tell whether W&B holds one."""
        last = {key: value for row in self.history for key, value in row.items()}
        return {
            "config": self.config,
            "history": self.history,
            "history_keys": list(accumulate(self.history, digest, initial="empty")),
            "summary": last | self.summary,
            "tables": {name: rows for name, rows in self.tables.items() if rows},
        }


@dataclass(frozen=True)
class Entries:
    run: Run

    def finished(self) -> list[Entry]:
        """The summary, then the folds and studies. Those of seeds are in the seeds' folders."""
        results = self._results
        entries = [self.summary()]
        for patient, fold in () if "seeds" in results else _done(results):
            if entry := self.fold(patient, fold["fold"], fold):
                entries.append(entry)
            else:
                folder = self.run.fold_folder(patient, fold["fold"])
                log.warning("%s has no scores.json, so that fold is only in the summary.", folder)
        return entries + [self._study(each) for each in self.run.studies if each["trials"]]

    def fold(self, patient: str, fold: int, reported: Record | None = None) -> Entry | None:
        """`reported` is its row in results.json, which corrects an earlier release's record."""
        folder = self.run.fold_folder(patient, fold)
        record = read_record(folder / "scores.json")
        if not record or record["failed"]:
            return None
        epochs = (read_record(folder / "epochs.json") or {}).get("epochs", [])
        test = {key: (reported or {}).get(key, x) for key, x in record["test"].items()}
        scores = _numbers("test", test) | _numbers("val", record["val"] | {"above_chance": None})
        tuned = {config_key(key): value for key, value in record.get("tuned", {}).items()}
        config = self._config(record) | tuned | {"patient": patient, "fold": fold}
        label = f"{patient} fold {fold}"
        if tuned:  # more trials may bring another winner, and a history could not be replaced
            return Entry("fold", label, config, summary=scores, tables={"tables/epochs": epochs})
        history = [{key: x for key, x in row.items() if x is not None} for row in epochs]
        return Entry("fold", label, config, [*history, scores])

    def summary(self) -> Entry:
        results = self._results
        summary = _numbers("mean", results["mean"]) | _numbers("pooled", results["pooled"])
        summary |= {key: results[key] for key in _HEADLINE if key in results}
        for patient in results["patients"]:
            scores = {key: patient.get(key) for key in PER_PATIENT}
            summary |= _numbers(patient_key(patient["id"]), scores)
        for row in results["pooled"].get("budgets", ()):
            scores = {key: row[key] for key in ("sensitivity", "fpr_per_hour")}
            summary |= _numbers(budget_key(row["fpr_budget_per_hour"]), scores)
        config = self._config(results)
        # A panel joins the tables of all its runs.
        whose = {key: config[key] for key in ("run", *_MARKS)}
        tables = {name: [whose | row for row in rows] for name, rows in self._tables().items()}
        return Entry("summary", "summary", config, summary=summary, tables=tables)

    def _tables(self) -> dict[str, list[Record]]:
        results, pooled = self._results, self._results["pooled"]
        answer = {key: results.get(key) for key in _HEADLINE}
        answer |= {f"mean_{key}": results["mean"].get(key) for key in CONTROLLED}
        answer |= {key: pooled.get(key) for key in ("above_chance", "sensitivity", "fpr_per_hour")}
        answer |= {key: pooled[key] for key in OF_FORECASTS if key in pooled}
        return {
            "tables/verdict": [answer],
            "tables/budgets": pooled.get("budgets", []),
            # The reason for an exclusion may name files, so only the fact is sent.
            "tables/patients": [x | {"excluded": bool(x["excluded"])} for x in table_rows(results)],
            "tables/seizures": [
                {"patient": patient} | {x: fold[x] for x in ("seed", "fold") if x in fold} | seizure
                for patient, fold in _done(results)
                for seizure in fold.get("per_seizure", ())
            ],
            **{f"curves/{key}": x for key, x in self.run.curves.items() if isinstance(x, list)},
        }

    def _study(self, study: Record) -> Entry:
        history = [
            _numbers("trial", {"number": trial["trial"]} | trial["settings"] | trial["scores"])
            for trial in study["trials"]
        ]
        config = self._config(self._results) | {"study": study["label"]}
        whose = {key: config[key] for key in ("run", "study")}
        tables = {"tables/trials": [whose | trial_row(trial) for trial in study["trials"]]}
        return Entry("study", f"{study['label']} study", config, history, tables=tables)

    @cached_property
    def _results(self) -> Record:
        return self.run.results

    def _config(self, marks: Record) -> Record:
        return self._settings | {mark: marks[mark] for mark in _MARKS}

    @cached_property
    def _settings(self) -> Record:
        settings = flattened(self.run.settings)
        dataset = settings["source"]
        if dataset in ("Folder", "Bids", "Features"):
            dataset += f" {digest(settings['source.root'])[:6]}"
        return {
            config_key(key): value
            for key, value in settings.items()
            if not _PRIVATE.fullmatch(key) and not _is_path(value)
        } | {
            "experiment": settings["name"],
            "run": self.run.path.resolve().name,
            "dataset": dataset,
        }


def with_seeds(run: Run) -> list[Run]:
    """The run, after the runs of its seeds if it has any."""
    return [*run.seed_runs.values(), run]


def _done(results: Record) -> list[tuple[str, Record]]:
    folds = [(patient["id"], fold) for patient in results["patients"] for fold in patient["folds"]]
    return [(patient, fold) for patient, fold in folds if fold["status"] == "done"]


def _numbers(group: str, values: Mapping[str, Any]) -> Record:
    return {
        f"{group}/{config_key(key)}": float(value)
        for key, value in values.items()
        if isinstance(value, int | float)
    }


def _is_path(value: object) -> bool:
    return isinstance(value, str) and ("/" in value or "\\" in value)
