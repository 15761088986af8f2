"""The run folder, which is the record of an experiment."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from seizure_lightning.errors import UserError
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.files.atomic import read_record
from seizure_lightning.files.documents import check_format, read_json, read_yaml
from seizure_lightning.files.identity import checksum, digest, file_name
from seizure_lightning.runs import alarms
from seizure_lightning.runs.notebook import results_html
from seizure_lightning.runs.recordings import Recordings
from seizure_lightning.runs.tables import result_rows

if TYPE_CHECKING:
    import pandas as pd

Record = dict[str, Any]
RUN_FORMAT = 1
_MAX_RECORD_BYTES = 2**30
_TEXTS = ("patient", "excluded", "failed", "error", "_note", "file", "time_of_day")
_OURS = ("wandb", "slurm")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Run:
    """A folder that `fit` or `sweep` wrote. `open_run` checks that it is one."""

    path: Path

    @property
    def results(self) -> dict[str, Any]:
        """results.json. An earlier release's scores are made anew from its probabilities."""
        return self._current("results.json")

    @property
    def plan(self) -> dict[str, Any]:
        """What `plan --json` prints."""
        return self._current("plan.json")

    @property
    def curves(self) -> dict[str, Any]:
        return self._current("curves.json")

    @property
    def studies(self) -> list[dict[str, Any]]:
        """A sweep's trials and importances; empty for `fit`."""
        return self.stored("trials.json")["studies"] if (self.path / "trials.json").exists() else []

    @property
    def settings(self) -> dict[str, Any]:
        """config.yaml"""
        return read_yaml(self.path / "config.yaml")

    @property
    def seed_runs(self) -> dict[int, "Run"]:
        """With `seeds`, the ordinary run of each seed; otherwise empty."""
        listed = self.results.get("seeds", ())
        return {each["seed"]: open_run(self.path / Path(each["run"]).name) for each in listed}

    def table(self, name: str) -> "pd.DataFrame":
        """A data frame with a row for each of the run's patients, folds, alarms and so on.

        Args:
            name: "patients", "folds", "seizures", "alarms", "budgets" or a sweep's "trials".
        """
        import pandas as pd  # slow to import, and only notebooks need it

        own = {"alarms": self.alarms, "trials": self._trial_rows}
        rows = own[name]() if name in own else result_rows(name, self.results)
        empty = list(alarms.COLUMNS) if name == "alarms" else ["patient"]
        frame = pd.DataFrame(rows, columns=None if rows else empty)
        # A score that no row defines would otherwise be a column of objects.
        undefined = [x for x in frame if not x.endswith(_TEXTS) and frame[x].isna().all()]
        types = dict.fromkeys(undefined, "float64") | {
            "above_chance": "boolean",
            "is_false": "bool",
        }
        return frame.astype({key: kind for key, kind in types.items() if key in frame})

    def alarms(self) -> list[dict[str, Any]]:
        """The rows of `table("alarms")`."""
        results, sph_min = self.results, self.settings["protocol"]["sph_min"]
        places = self.recordings()
        if not all(each.stretches for each in places.values()):
            log.warning(
                "%s has not recorded its files, so its alarms have none. Run its command again, "
                "which adds them without training.",
                self.path,
            )
        marks = {key: results[key] for key in ("simulated", "leaky")}
        return [row | marks for row in alarms.alarm_rows(results, self.plan, sph_min, places)]

    def recordings(self) -> dict[str, Recordings]:
        """For each patient with folds, the file and the time of day of any moment."""
        names = (patient["id"] for patient in self.results["patients"] if patient["folds"])
        return {name: Recordings.read(self.patient_folder(name)) for name in names}

    def _trial_rows(self) -> list[Record]:
        if runs := self.seed_runs:
            return [{"seed": k} | row for k, run in runs.items() for row in run._trial_rows()]
        results = self.results
        marks = {key: results[key] for key in ("simulated", "leaky")}
        return [
            {"study": study["label"]}
            | {key: trial[key] for key in ("trial", "state", "error")}
            | trial["settings"]
            | (trial["scores"] or {})
            | marks
            for study in self.studies
            for trial in study["trials"]
        ]

    def _repr_html_(self) -> str | None:
        return results_html(self.results) if (self.path / "results.json").is_file() else None

    @property
    def lock(self) -> Path:
        """Held by whoever writes the files at the top of the folder."""
        return self.path / ".lock"

    def patient_folder(self, patient_id: str) -> Path:
        name = file_name(patient_id)
        return self.path / (f"{name}_" if name in _OURS else name)

    def fold_folder(self, patient_id: str, fold: int) -> Path:
        return self.patient_folder(patient_id) / f"fold-{fold}"

    def predictions(self, patient_id: str, fold: int, name: str = "predictions") -> Predictions:
        """A fold's test predictions, or with `name` another of its CSV files."""
        return Predictions.read(self.fold_folder(patient_id, fold) / f"{name}.csv")

    def explanations(self, patient_id: str, fold: int) -> dict[str, Any]:
        return read_record(self.fold_folder(patient_id, fold) / "explanations.json") or {}

    def fold_record(
        self, patient_id: str, fold: int, inputs: str | None = None
    ) -> dict[str, Any] | None:
        """A fold's scores.json, if it was made from `inputs` and its files are as it left them."""
        folder = self.fold_folder(patient_id, fold)
        record = read_record(folder / "scores.json")
        if not record or record.pop("seal", None) != digest(record):
            return None
        check_format(folder / "scores.json", record, RUN_FORMAT)
        if inputs not in (None, record["inputs"]):
            return None
        whole = all(checksum(folder / name) == value for name, value in record["files"].items())
        return record if whole else None

    def _current(self, name: str) -> dict[str, Any]:
        from seizure_lightning.runs.rescoring import current  # which builds on this module

        return current(self, name)

    def stored(self, name: str) -> dict[str, Any]:
        """One of the run's JSON files as it was written, by whichever release."""
        document = read_json(self.path / name, _MAX_RECORD_BYTES)
        check_format(self.path / name, document, RUN_FORMAT)
        return document


def open_run(path: str | Path) -> Run:
    """The run in a folder that `fit` or `sweep` has finished."""
    folder = Path(path).expanduser()
    folder = folder.parent if folder.name == "results.json" else folder
    if not (folder / "results.json").is_file():
        inside = sorted(each.parent.name for each in folder.glob("*/results.json"))
        hint = f" Name one of the runs in it, such as {folder / inside[0]}." if inside else ""
        raise UserError(
            f"{folder} has no results.json, so it is not a run or has not finished."
            + (hint or " Give a folder that fit or sweep wrote.")
        )
    return Run(folder)
