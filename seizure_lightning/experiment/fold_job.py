"""The work of one fold, which any executor can run any number of times."""

import logging
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from seizure_lightning.errors import UserError
from seizure_lightning.evaluation.scores import details, scores
from seizure_lightning.experiment.experiment import Experiment
from seizure_lightning.experiment.planning import flags
from seizure_lightning.experiment.stages import Stages, code_identity
from seizure_lightning.files.atomic import link_or_copy, locked, remove_scratch, write_json
from seizure_lightning.files.identity import checksum, digest
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.runs.folder import RUN_FORMAT, Record, Run
from seizure_lightning.runs.store import StageStore
from seizure_lightning.tracking.layout import run_config
from seizure_lightning.tracking.tracker import Tracker
from seizure_lightning.training.datamodule import Part
from seizure_lightning.training.epochs import LogEpochs

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class FoldJob:
    experiment: Experiment
    plan: PatientPlan
    fold: int
    run: Run

    @property
    def label(self) -> str:
        return f"{self.plan.id} fold {self.fold}"

    @property
    def folder(self) -> Path:
        return self.run.fold_folder(self.plan.id, self.fold)

    @property
    def inputs(self) -> str:
        """Changes with what the run's name cannot show: the files, the folds and users' code."""
        fold = self.plan.folds[self.fold]
        parts = (fold.train, fold.val, fold.test, self.plan.patient.channels)
        return digest(self.plan.files_key, parts, code_identity(self.experiment))

    def record(self) -> Record | None:
        return self.run.fold_record(self.plan.id, self.fold, self.inputs)

    def is_done(self) -> bool:
        record = self.record()
        return record is not None and not record["failed"]

    def __call__(self) -> None:
        with self.experiment.threads():
            self.work(StageStore(self.folder))

    def work(self, store: StageStore) -> None:
        with locked(self.folder / ".lock", self.label):
            if self.is_done():
                return
            remove_scratch(self.folder)
            (self.folder / "scores.json").unlink(missing_ok=True)
            with self.tracker("fold", self.label) as tracker:
                try:
                    record = self.produce(store, tracker)
                except UserError as error:
                    log.warning("%s failed: %s", self.label, error)
                    record = {"failed": str(error).strip(), "files": {}}
                    for stale in (
                        *self.folder.glob("*predictions*.csv"),
                        self.folder / "model.ckpt",
                    ):
                        stale.unlink(missing_ok=True)
                else:
                    tracker.summarise({"test": record["test"], "val": record["val"]})
                record = {
                    "format": RUN_FORMAT,
                    "inputs": self.inputs,
                    **flags(self.experiment),
                } | record
                write_json(self.folder / "scores.json", record | {"seal": digest(record)})

    def tracker(self, job_type: str, name: str) -> Tracker:
        config = run_config(self.experiment.settings, flags(self.experiment), self.run) | {
            "patient": self.plan.id,
            "fold": self.fold,
        }
        return Tracker(self.experiment.tracking, self.run.path, job_type, name, config)

    def produce(self, store: StageStore, tracker: Tracker) -> Record:
        stages = Stages(
            self.experiment, self.plan, self.fold, store, callbacks=[LogEpochs(tracker.log)]
        )
        return self.write(stages, {})

    def write(self, on_all_channels: Stages, beside: dict[str, Stages]) -> Record:
        """Write the fold's files. `beside` names other systems to score on the same test data."""
        stages = on_all_channels.selected()
        record: Record = {"failed": None, "channels": list(stages.data.channels)}
        explanations = stages.explanations()
        if stages.experiment.channel_selection.enabled:
            record["selected_channels"] = list(stages.channels)
            beside = beside | {"all_channels": on_all_channels}
            explanations["all_channels"] = on_all_channels.explanations()
        record["val"] = self._scored(stages, "val", "val_predictions")
        record["test"] = self._scored(stages, "test", "predictions")
        record["beside"] = {
            name: self._scored(other, "test", f"predictions_{name}")
            for name, other in beside.items()
        }
        link_or_copy(stages.checkpoint(), self.folder / "model.ckpt")
        write_json(self.folder / "explanations.json", {"format": RUN_FORMAT} | explanations)
        tables = ["val_predictions", "predictions", *(f"predictions_{name}" for name in beside)]
        names = ["model.ckpt", "explanations.json", *(f"{table}.csv" for table in tables)]
        auc = record["test"]["auc"]
        log.info(
            "%s is done: test AUC %s.", self.label, "undefined" if auc is None else f"{auc:.3f}"
        )
        files = {name: checksum(self.folder / name) for name in names}
        return record | {"notes": stages.data.notes, "files": files}

    def _scored(self, stages: Stages, part: Part, name: str) -> Record:
        outcome, events = stages.outcome(part), stages.data.has_events
        trace = outcome.trace
        columns = {"label": np.select([trace.is_preictal, trace.is_interictal], [1, 0], -1)}
        if events:
            columns["alarm"] = np.isin(trace.windows.end_s, outcome.alarms_s).astype(int)
        for flag in ("simulated", "leaky"):
            if flags(self.experiment)[flag]:
                columns[flag] = np.ones(len(trace.windows), int)
        trace.windows.write(self.folder / f"{name}.csv", **columns)
        found = scores([outcome], events) | (details(outcome) if events else {})
        return found | {"alarm": asdict(outcome.rule)}
