"""The work of one fold, which any executor can run any number of times."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path

from seizure_lightning.errors import UserError
from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.experiment import fold_files
from seizure_lightning.experiment.experiment import Experiment
from seizure_lightning.experiment.fold_data import FoldData
from seizure_lightning.experiment.pipeline import FoldPipeline
from seizure_lightning.experiment.planning import flags
from seizure_lightning.experiment.stages import Monitoring
from seizure_lightning.experiment.training_setup import TrainingSetup
from seizure_lightning.files.atomic import locked, remove_scratch, write_json
from seizure_lightning.files.identity import checksum, digest
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.runs.folder import RUN_FORMAT, Record, Run
from seizure_lightning.runs.results import fold_scores
from seizure_lightning.runs.store import StageStore
from seizure_lightning.training import loop
from seizure_lightning.training.checkpoints import restore

log = logging.getLogger(__name__)


def setup_of(experiment: Experiment) -> TrainingSetup:
    chosen = experiment.chosen_with_classes
    return TrainingSetup(
        chosen["model"],
        chosen["trainer"],
        experiment.key("trainer"),
        chosen.get("augment", []),
        experiment.pretrain,
        experiment.executor.local,
    )


def pipeline_of(
    experiment: Experiment,
    plan: PatientPlan,
    fold: int,
    store: StageStore,
    channels: tuple[str, ...] = (),
) -> FoldPipeline:
    """Hands each stage the values that it needs. No stage sees the experiment."""
    return FoldPipeline(
        FoldData(experiment.windowing, plan, fold, store, channels),
        setup_of(experiment),
        Monitoring(experiment.alarm, store.folder.parent / "logs", f"{plan.id} fold {fold}"),
        experiment.alarm,
        experiment.out_of_fold,
        experiment.division,
        experiment.channel_selection,
    )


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

    @cached_property
    def inputs(self) -> str:
        """Changes with what the run's name cannot show: the files, the folds and users' code."""
        fold = self.plan.folds[self.fold]
        parts = (fold.train, fold.val, fold.test, self.plan.patient.channels)
        code = setup_of(self.experiment).code(self.experiment.features)
        return digest(self.plan.files_key, parts, code, *(x.files_key for x in self.plan.lenders))

    def record(self) -> Record | None:
        return self.run.fold_record(self.plan.id, self.fold, self.inputs)

    def is_done(self) -> bool:
        record = self.record()
        return record is not None and fold_files.CONTEXT in record["files"]

    def preparations(self) -> list[Callable[[], None]]:
        """Parts of the job that other workers can do meanwhile."""
        settings = self.experiment.out_of_fold
        count = settings.folds if settings.is_needed_for(self.experiment.alarm) else 0
        return [_InnerJob(self, index) for index in range(count)]

    def __call__(self) -> None:
        with self.experiment.threads():
            self.work(StageStore(self.folder))

    def work(self, store: StageStore) -> None:
        with locked(self.folder / ".lock", self.label):
            record = self.record()
            if record and fold_files.CONTEXT in record["files"]:
                return
            remove_scratch(self.folder)
            if record and not record["failed"]:
                record = self._with_context(record, store)
            else:
                (self.folder / "scores.json").unlink(missing_ok=True)
                marks = {"format": RUN_FORMAT, "inputs": self.inputs, **flags(self.experiment)}
                record = marks | self._produced_or_failed(store)
            write_json(self.folder / "scores.json", record | {"seal": digest(record)})

    def produce(self, store: StageStore) -> Record:
        return self.write(pipeline_of(self.experiment, self.plan, self.fold, store), {})

    def write(self, pipeline: FoldPipeline, beside: dict[str, FoldPipeline]) -> Record:
        """`beside` names other systems to score on the same test data."""
        record = fold_files.write_fold(self.folder, pipeline, beside, flags(self.experiment))
        auc = record["test"]["auc"]
        shown = "undefined" if auc is None else f"{auc:.3f}"
        log.info("%s is done: test AUC %s.", self.label, shown)
        return record

    def _produced_or_failed(self, store: StageStore) -> Record:
        try:
            return self.produce(store)
        except UserError as error:
            log.warning("%s failed: %s", self.label, error)
            for stale in (*self.folder.glob("*predictions*.csv"), self.folder / "model.ckpt"):
                stale.unlink(missing_ok=True)
            return {"failed": str(error).strip(), "files": {}}

    def _with_context(self, record: Record, store: StageStore) -> Record:
        """A fold of the first release gains what a verdict needs, from its stored model."""
        experiment = self.experiment.with_values(record.get("tuned", {}))
        data = FoldData(
            experiment.windowing, self.plan, self.fold, store, tuple(record["channels"])
        )
        rule, trainer = AlarmRule(**record["test"]["alarm"]), experiment.trainer_arguments()
        model = restore(experiment.model(), self.folder / "model.ckpt")
        context = loop.predict(model, data.context.module, "test", rule, trainer)
        path = self.folder / fold_files.CONTEXT
        fold_files.write_windows(path, context, flags(experiment))
        test = self.run.predictions(self.plan.id, self.fold)
        found = fold_scores(self.plan, self.fold, test, context, rule, experiment.scoring)
        found |= {"alarm": asdict(rule), "decision": None}
        return record | {"test": found, "files": record["files"] | {path.name: checksum(path)}}


@dataclass(frozen=True)
class _InnerJob:
    """Leaves one inner fold's products in the store, where the fold's job finds them."""

    job: FoldJob
    index: int

    @property
    def label(self) -> str:
        return f"{self.job.label} inner {self.index}"

    def __call__(self) -> None:
        job = self.job
        pipeline = pipeline_of(job.experiment, job.plan, job.fold, StageStore(job.folder))
        with job.experiment.threads(), suppress(UserError):  # the fold's job records a failure
            for model in pipeline.selected().inner[self.index : self.index + 1]:
                model.standard_scores()
