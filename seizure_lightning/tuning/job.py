"""A fold of a sweep: fill the study, then test the winner once."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from lightning import Callback

from seizure_lightning.errors import UserError
from seizure_lightning.evaluation.events import Outcome
from seizure_lightning.experiment.experiment import Experiment
from seizure_lightning.experiment.fold_job import FoldJob, Record
from seizure_lightning.experiment.planning import plan_experiment
from seizure_lightning.experiment.stages import Stages
from seizure_lightning.files.identity import digest
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.runs.store import StageStore
from seizure_lightning.tracking.layout import config_key
from seizure_lightning.tracking.tracker import Tracker
from seizure_lightning.tuning.config import Sweep
from seizure_lightning.tuning.space import Values
from seizure_lightning.tuning.study import Study

log = logging.getLogger(__name__)


def plan_for(trial: Experiment, base: Experiment, plan: PatientPlan) -> PatientPlan:
    """The patient's plan under a trial's settings, which must leave the test data as it is."""
    if trial.key("source", "division") == base.key("source", "division"):
        return plan
    if not trial.division.pools_patients:
        trial = trial.with_values({"source.patients": [plan.id]})
    (changed,) = (each for each in plan_experiment(trial) if each.id == plan.id)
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

    @property
    def inputs(self) -> str:
        return digest(super().inputs, self._study_inputs, self.sweep.trials)

    def study(self) -> Study:
        label = self.label if self.sweep.search.mode == "nested" else "tuning patients"
        return Study(self.sweep, self.run.path, label, self._study_inputs)

    def work(self, store: StageStore) -> None:
        stores = [store if x.folder == self.folder else StageStore(x.folder) for x in self.tuned_on]

        def evaluate(values: Values, callbacks: Sequence[Callback]) -> list[Outcome]:
            return [
                replace(self._stages(values, job, its_store), callbacks=callbacks)
                .selected()
                .trial_outcome()
                for job, its_store in zip(self.tuned_on, stores, strict=True)
            ]

        if not self.is_done():
            log.info("%s: tuning over %d trials.", self.label, self.sweep.trials)
            self.study().fill(evaluate)
            super().work(store)

    def produce(self, store: StageStore, tracker: Tracker) -> Record:
        attributes = self.study().winner().user_attrs
        values = attributes["settings"]
        tracker.configure({config_key(key): value for key, value in values.items()})
        tuned = self._stages(values, self, store)
        for epoch in tuned.epochs():  # the winner was trained in its trial
            tracker.log(epoch)
        untuned = Stages(self.experiment, self.plan, self.fold, store)
        record = self.write(tuned, {"untuned": untuned.selected()})
        return record | {"tuned": values, "objective": attributes["scores"]["objective"]}

    @cached_property
    def _study_inputs(self) -> str:
        return digest([job.inputs for job in self.tuned_on])

    def _stages(self, values: Values, job: FoldJob, store: StageStore) -> Stages:
        trial = self.experiment.with_values(values)
        plan = store.remember(
            ("plan", trial.key("source", "division")),
            lambda: plan_for(trial, self.experiment, job.plan),
        )
        return Stages(trial, plan, job.fold, store)
