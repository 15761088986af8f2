"""A fold of a sweep: fill the study, then test the winner once."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from lightning import Callback

from seizure_lightning import progress
from seizure_lightning.errors import UserError
from seizure_lightning.evaluation.events import Outcome
from seizure_lightning.experiment.experiment import Experiment
from seizure_lightning.experiment.fold_job import FoldJob, pipeline_of, setup_of
from seizure_lightning.experiment.keys import key_of
from seizure_lightning.experiment.pipeline import FoldPipeline
from seizure_lightning.experiment.planning import plan_patient
from seizure_lightning.experiment.released import doubt_of_keys
from seizure_lightning.experiment.takeover import is_of_a_release
from seizure_lightning.files.identity import digest
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.runs.folder import Record
from seizure_lightning.runs.store import StageStore
from seizure_lightning.tuning.config import Sweep
from seizure_lightning.tuning.space import Values
from seizure_lightning.tuning.study import Study

log = logging.getLogger(__name__)


def _plan_key(experiment: Experiment) -> tuple[str, float]:
    """Other settings in a space leave the folds alone, so that trials can be compared."""
    of_folds = experiment.key("source", "division", "pretrain", "preprocess")
    return of_folds, experiment.features.memory_s


def plan_for(trial: Experiment, base: Experiment, plan: PatientPlan) -> PatientPlan:
    """The patient's plan under a trial's settings, which must leave the test data as it is."""
    if _plan_key(trial) == _plan_key(base):
        return plan
    changed = plan_patient(trial, plan.id)
    if changed.excluded:
        raise UserError(f"With these settings {plan.id} is excluded: {changed.excluded}")
    if [fold.test for fold in changed.folds] != [fold.test for fold in plan.folds]:
        raise UserError(
            f"These settings change what {plan.id} is tested on, so trials could not be compared. "
            "Take the key of source or division out of the space."
        )
    return changed


@dataclass(frozen=True)
class SweepJob(FoldJob):
    sweep: Sweep
    tuned_on: tuple[FoldJob, ...]
    """The folds whose validation data the study uses: this one, or the tuning patients'."""

    @cached_property
    def inputs(self) -> str:
        return digest(self._untuned.inputs, self._study_inputs, self.sweep.trials)

    def released_inputs(self) -> str:
        own = self._untuned.released_inputs()
        return digest(own, self._released_study_inputs, self.sweep.trials)

    def preparations(self) -> list[Callable[[], None]]:
        """None, as the sweep's `workers` share out the trials."""
        return []

    def study(self) -> Study:
        """One that an earlier release began is continued, if its trials are sound."""
        label = self.label if self.sweep.search.mode == "nested" else "tuning patients"
        older = Study(self.sweep, self.run.path, label, self._released_study_inputs)
        was_taken_over = (record := self.record()) and is_of_a_release(record)
        if was_taken_over or (older.is_begun and not self._doubt_of_study()):
            return older
        return replace(older, inputs=self._study_inputs)

    def plan_for(self, experiment: Experiment, store: StageStore) -> PatientPlan:
        return _plan_of(experiment, self, store)

    def work(self, store: StageStore) -> None:
        stores = [store if x.folder == self.folder else StageStore(x.folder) for x in self.tuned_on]

        def evaluate(values: Values, callbacks: Sequence[Callback]) -> list[Outcome]:
            outcomes = []
            for job, its_store in zip(self.tuned_on, stores, strict=True):
                pipeline = self._pipeline(values, job, its_store)
                monitoring = replace(
                    pipeline.monitoring.of(f"trial {digest(values)[:6]}"),
                    callbacks=callbacks,
                    is_trial=True,
                )
                outcomes += replace(pipeline, monitoring=monitoring).selected().trial_outcomes()
            return outcomes

        stored = self._stored_by_a_release()
        is_tuned = self.is_done() or (stored and not self._doubt_of(stored, store))
        for step in progress.parts(("tune", "test")):
            if step == "test":
                super().work(store)
            elif not is_tuned:
                log.info("%s: tuning over %d trials.", self.label, self.sweep.trials)
                self.study().fill(evaluate)

    def produce(self, store: StageStore) -> Record:
        attributes = self.study().winner().user_attrs
        values = attributes["settings"]
        untuned = self.pipeline(store)
        untuned = replace(untuned, monitoring=untuned.monitoring.of("untuned"))
        record = self.write(self._pipeline(values, self, store), {"untuned": untuned.selected()})
        return record | {"tuned": values, "objective": attributes["scores"]["objective"]}

    @property
    def _untuned(self) -> FoldJob:
        return FoldJob(self.experiment, self.plan, self.fold, self.run)

    @cached_property
    def _study_inputs(self) -> str:
        """The space's values may name code and files of their own."""
        tried = [(setup_of(x), x.windowing.reading()) for x in self.sweep.extremes]
        return key_of([job.inputs for job in self.tuned_on], tried)

    @cached_property
    def _released_study_inputs(self) -> str:
        return digest([job.released_inputs() for job in self.tuned_on])

    def _doubt_of(self, stored: Record, store: StageStore) -> str | None:
        return self._doubt_of_study() or super()._doubt_of(stored, store)

    def _doubt_of_study(self) -> str | None:
        for job in self.tuned_on:
            untuned = job.pipeline(StageStore(job.folder))
            for trial in (self.experiment, *self.sweep.extremes):
                setup = setup_of(trial)
                if setup.learns_from_validation and not trial.out_of_fold.is_needed_for(
                    trial.alarm
                ):
                    return "which tuned this model on time that it had learnt from"
                if why := doubt_of_keys(untuned.data, setup):
                    return why
        return None

    def _pipeline(self, values: Values, job: FoldJob, store: StageStore) -> FoldPipeline:
        trial = self.experiment.with_values(values)
        return pipeline_of(trial, _plan_of(trial, job, store), job.fold, store)


def _plan_of(trial: Experiment, job: FoldJob, store: StageStore) -> PatientPlan:
    key = ("plan", _plan_key(trial))
    return store.remember(key, lambda: plan_for(trial, job.experiment, job.plan))
