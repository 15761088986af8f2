"""The work of one fold, which any executor can run any number of times."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from seizure_lightning.errors import UserError
from seizure_lightning.experiment import fold_files, released, takeover
from seizure_lightning.experiment.experiment import Experiment
from seizure_lightning.experiment.fold_data import FoldData
from seizure_lightning.experiment.pipeline import FoldPipeline
from seizure_lightning.experiment.planning import flags
from seizure_lightning.experiment.stages import Monitoring
from seizure_lightning.experiment.training_setup import TrainingSetup
from seizure_lightning.files.atomic import locked, remove_scratch, write_json
from seizure_lightning.files.code import pinned_code
from seizure_lightning.files.identity import digest
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.runs.at_work import working_on
from seizure_lightning.runs.folder import RUN_FORMAT, Record, Run
from seizure_lightning.runs.store import StageStore

log = logging.getLogger(__name__)


class OtherCodeError(UserError):
    """A worker has not loaded the code, or does not see the files, that its job was made with."""


def setup_of(experiment: Experiment) -> TrainingSetup:
    chosen = experiment.chosen_with_classes
    return TrainingSetup(
        chosen["model"],
        chosen["trainer"],
        chosen.get("augment", []),
        experiment.pretrain,
        released_trainer_key=experiment.key("trainer"),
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
        """The key of all that decides the fold's result."""
        return self.pipeline(StageStore(self.folder)).key

    def pipeline(self, store: StageStore) -> FoldPipeline:
        return pipeline_of(self.experiment, self.plan, self.fold, store)

    def record(self) -> Record | None:
        return self.run.fold_record(self.plan.id, self.fold, self.inputs)

    def is_done(self) -> bool:
        record = self.record()
        return record is not None and not record["failed"]

    def preparations(self) -> list[Callable[[], None]]:
        """Parts of the job that other workers can do meanwhile."""
        settings = self.experiment.out_of_fold
        count = settings.folds if settings.is_needed_for(self.experiment.alarm) else 0
        return [_InnerJob(self, index) for index in range(count)]

    def __call__(self) -> None:
        with self.working():
            self.work(StageStore(self.folder))

    @contextmanager
    def working(self) -> Iterator[None]:
        with pinned_code(), working_on(self.run, self.plan), self.experiment.threads():
            if not self.experiment.executor.local:
                self._check_code()
            yield

    def work(self, store: StageStore) -> None:
        with locked(self.folder / ".lock", self.label):
            if self.is_done():
                return
            remove_scratch(self.folder)
            stored, notes = self._stored_by_a_release(), []
            if stored and (why := self._doubt_of(stored, store)):
                notes = [f"Folds were made again, as they came from an earlier release, {why}."]
                log.warning("%s: %s", self.label, *notes)
            marks = {"format": RUN_FORMAT, "inputs": self.inputs, **flags(self.experiment)}
            if stored and not notes:
                record = self._taken_over(stored, store) | {"inputs": self.inputs}
            else:
                (self.folder / "scores.json").unlink(missing_ok=True)
                record = marks | self._produced_or_failed(store)
                record["notes"] = [*record.get("notes", ()), *notes]
            write_json(self.folder / "scores.json", record | {"seal": digest(record)})

    def produce(self, store: StageStore) -> Record:
        return self.write(self.pipeline(store), {})

    def write(self, pipeline: FoldPipeline, beside: dict[str, FoldPipeline]) -> Record:
        """`beside` names other systems to score on the same test data."""
        pipeline.train()
        record = fold_files.write_fold(self.folder, pipeline, beside, flags(self.experiment))
        tested = [pipeline, pipeline.selected(), *beside.values()]
        stages = [stage for each in tested for stage in (each.final, *each.stages())]
        record["stages"] = sorted({stage.key for stage in stages})  # `clean` keeps these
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

    def _check_code(self) -> None:
        """A new process imports files as they are now, and never sees a notebook's cells."""
        with suppress(UserError):
            if replace(self).inputs == self.inputs:
                return
        raise OtherCodeError(
            "A worker does not find your code as this process has loaded it. It was edited or "
            "changed after its import, or is not defined at the top of an importable file."
        )

    def released_inputs(self) -> str:
        pipeline = self.pipeline(StageStore(self.folder))
        return released.fold_inputs(pipeline.data, pipeline.setup)

    def _stored_by_a_release(self) -> Record | None:
        record = self.run.fold_record(self.plan.id, self.fold)
        if record and takeover.is_of_a_release(record):
            return record if record["inputs"] == self.released_inputs() else None
        return None

    def _doubt_of(self, stored: Record, store: StageStore) -> str | None:
        return takeover.doubt_of(self._as_stored(stored, store), self.folder, stored)

    def _taken_over(self, stored: Record, store: StageStore) -> Record:
        if fold_files.CONTEXT in stored["files"]:
            return stored
        pipeline = self._as_stored(stored, store)
        return takeover.with_context(pipeline, self.folder, stored, flags(self.experiment))

    def _as_stored(self, stored: Record, store: StageStore) -> FoldPipeline:
        experiment = self.experiment.with_values(stored.get("tuned", {}))
        plan = self.plan_for(experiment, store)
        return pipeline_of(experiment, plan, self.fold, store, tuple(stored["channels"]))

    def plan_for(self, experiment: Experiment, store: StageStore) -> PatientPlan:
        """The patient's plan under the settings that a sweep chose."""
        return self.plan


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
        with job.working(), suppress(UserError):  # the fold's job records a failure
            pipeline = job.pipeline(StageStore(job.folder))
            for model in pipeline.selected().inner[self.index : self.index + 1]:
                model.standard_scores()
