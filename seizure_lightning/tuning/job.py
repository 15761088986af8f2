"""A fold of a sweep: fill the study, then test the winner once."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from lightning import Callback

from seizure_lightning.errors import UserError
from seizure_lightning.evaluation.events import Outcome
from seizure_lightning.experiment.experiment import Experiment
from seizure_lightning.experiment.fold_job import FoldJob, pipeline_of
from seizure_lightning.experiment.pipeline import FoldPipeline
from seizure_lightning.experiment.planning import plan_patient
from seizure_lightning.files.identity import digest
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.runs.folder import Record
from seizure_lightning.runs.store import StageStore
from seizure_lightning.tuning.config import Sweep
from seizure_lightning.tuning.space import Values
from seizure_lightning.tuning.study import Study

log = logging.getLogger(__name__)


def _plan_key(experiment: Experiment) -> tuple[str, float]:
    return experiment.key(
        "source", "division", "pretrain", "preprocess"
    ), experiment.features.memory_s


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
        own = FoldJob(self.experiment, self.plan, self.fold, self.run)
        return digest(own.inputs, self._study_inputs, self.sweep.trials)

    def preparations(self) -> list[Callable[[], None]]:
        """None, as the sweep's `workers` share out the trials."""
        return []

    def study(self) -> Study:
        label = self.label if self.sweep.search.mode == "nested" else "tuning patients"
        return Study(self.sweep, self.run.path, label, self._study_inputs)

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

        record = self.record()
        if record is None or record["failed"]:
            log.info("%s: tuning over %d trials.", self.label, self.sweep.trials)
            self.study().fill(evaluate)
        super().work(store)

    def produce(self, store: StageStore) -> Record:
        attributes = self.study().winner().user_attrs
        values = attributes["settings"]
        untuned = pipeline_of(self.experiment, self.plan, self.fold, store)
        untuned = replace(untuned, monitoring=untuned.monitoring.of("untuned"))
        record = self.write(self._pipeline(values, self, store), {"untuned": untuned.selected()})
        return record | {"tuned": values, "objective": attributes["scores"]["objective"]}

    @cached_property
    def _study_inputs(self) -> str:
        return digest([job.inputs for job in self.tuned_on])

    def _pipeline(self, values: Values, job: FoldJob, store: StageStore) -> FoldPipeline:
        trial = self.experiment.with_values(values)
        plan = store.remember(
            ("plan", _plan_key(trial)), lambda: plan_for(trial, self.experiment, job.plan)
        )
        return pipeline_of(trial, plan, job.fold, store)
