"""All the stages of one fold: its channels, its model, the scale of its probabilities, its rule."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from seizure_lightning import progress
from seizure_lightning.evaluation import budget
from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.evaluation.budget import Line, OutOfFold
from seizure_lightning.evaluation.events import Outcome, Trace
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.experiment.averaging import AveragedModels
from seizure_lightning.experiment.fold_data import FoldData
from seizure_lightning.experiment.handed_back import HandedBack
from seizure_lightning.experiment.keys import Stage, given, key_of
from seizure_lightning.experiment.pretraining import FineTunedModel
from seizure_lightning.experiment.prevalence import at_prevalence
from seizure_lightning.experiment.stages import (
    BackboneWithHead,
    ModelStage,
    Monitoring,
    TrainedModel,
)
from seizure_lightning.experiment.training_setup import TrainingSetup
from seizure_lightning.models.elsewhere import Elsewhere
from seizure_lightning.protocol import Division
from seizure_lightning.protocol.inner import inner_plan
from seizure_lightning.runs.folder import Record
from seizure_lightning.training.explanations import accumulated_attention
from seizure_lightning.training.selection import ChannelSelection


def model_stage(data: FoldData, setup: TrainingSetup, monitoring: Monitoring) -> ModelStage:
    """The stages that this kind of model needs. Nothing runs until one is asked for."""
    if isinstance(setup.made(setup.model), Elsewhere):
        return HandedBack(data, setup, monitoring)
    if members := setup.members():
        parts = [model_stage(data, x, monitoring.of(f"member {k}")) for k, x in enumerate(members)]
        return AveragedModels(data, setup, monitoring, parts)
    if backbone := setup.backbone():
        return BackboneWithHead(data, setup, monitoring, model_stage(data, backbone, monitoring))
    return (FineTunedModel.of if setup.is_pretrained else TrainedModel)(data, setup, monitoring)


@dataclass(frozen=True)
class FoldPipeline(Stage):
    data: FoldData
    setup: TrainingSetup
    monitoring: Monitoring = field(compare=False)
    alarm: AlarmRule
    out_of_fold: OutOfFold
    division: Division
    selection: ChannelSelection

    @cached_property
    def key(self) -> str:
        """Of all that decides the fold's result. It needs no signal."""
        return key_of(given(self), self.data.key_of("test"))

    def stages(self) -> list[ModelStage]:
        """All the models that its result rests on, but those that only average others."""
        is_refitted = self.out_of_fold.final == "refit" or self.selection.enabled
        models = [self._refitted] * is_refitted + (self.inner if self.has_inner_folds else [])
        return [stage for model in models for stage in model.stages()]

    def train(self) -> None:
        """Whatever is asked for trains what it needs. In this order, the run's bar can follow."""
        for turn in progress.parts(range(1 + self.selection.enabled)):
            stages = (self.selected() if turn else self).stages()
            trainings = {x.key: x for x in stages if isinstance(x, TrainedModel)}
            for training in progress.parts(list(trainings.values())):
                training.checkpoint()

    def selected(self) -> "FoldPipeline":
        """This pipeline on the dominant channels, if selection is on and some dominate."""
        if not self.selection.enabled:
            return self
        module, model = self.data.module, self._refitted
        attention = self.data.store.json(
            f"{model.key}.attention", lambda: accumulated_attention(model.model(), module)
        )
        chosen = self.selection.choose(module.channels, attention)
        return replace(self, data=replace(self.data, channels=tuple(chosen))) if chosen else self

    @property
    def has_inner_folds(self) -> bool:
        return self.out_of_fold.is_needed_for(self.alarm)

    @cached_property
    def final(self) -> ModelStage:
        """The model that is tested."""
        if self.out_of_fold.final == "mean":
            return AveragedModels(
                self.data, self.setup, self.monitoring, self.inner, self._to_logits
            )
        if self.out_of_fold.calibrate:
            return AveragedModels(
                self.data, self.setup, self.monitoring, [self._refitted], self._to_logits
            )
        return self._refitted

    @cached_property
    def rule(self) -> AlarmRule:
        """The alarm rule, with the threshold that its budget gives."""
        if (per_hour := self.alarm.fpr_budget_per_hour) is None:
            return self.alarm
        return replace(
            self.alarm, threshold=budget.threshold_for(self.traces, self.alarm, per_hour)
        )

    @cached_property
    def inner(self) -> list[ModelStage]:
        data, windowing, count = self.data, self.data.windowing, self.out_of_fold.folds
        is_continuous, memory_s = windowing.scoring == "continuous", windowing.features.memory_s

        def cut() -> list[FoldData]:
            plan = inner_plan(data.plan, data.fold, self.division, count, is_continuous, memory_s)
            return [replace(data, plan=plan, fold=k) for k in range(len(plan.folds))]

        folds = data.store.remember(("inner", self._inner_key), cut)
        stages = (model_stage(x, self.setup, self.monitoring.of(f"inner {x.fold}")) for x in folds)
        return list(map(at_prevalence, stages))

    @cached_property
    def traces(self) -> list[Trace]:
        """The out-of-fold windows, with probabilities on the final model's scale."""
        return [budget.rescaled(trace, self._to_logits) for trace in self._standard_traces]

    def validation(self) -> Predictions:
        """The inner models have trained on validation time, so their mean is not asked about it."""
        if self.out_of_fold.final == "refit":
            return self.final.predictions("val")
        windows = Predictions.join([trace.windows for trace in self.traces])
        return windows[windows.inside(self.data.module.fold.val)]

    def trial_outcomes(self) -> list[Outcome]:
        """What a sweep judges: time that the model has not learnt from."""
        if self.has_inner_folds or self.setup.learns_from_validation:
            return [trace.run(self.rule) for trace in self.traces]
        model = self._refitted
        trace = self.data.store.remember(
            ("trace", model.key), lambda: self.data.module.trace("val", model.predictions("val"))
        )
        return [trace.run(self.alarm)]

    def decision(self) -> Record | None:
        """What the inner folds decided, for the fold's record."""
        if not self.has_inner_folds:
            return None
        own, hours = self.alarm.fpr_budget_per_hour, budget.false_alarm_hours(self.traces)
        line = self._to_logits._asdict() if self.out_of_fold.calibrate else None
        return {
            "inner_folds": len(self.inner),
            "final": self.out_of_fold.final,
            "hours": hours,
            "fpr_budget_per_hour": own,
            "calibration": line,
            "note": " ".join(self._doubts(hours)) or None,
            "budgets": [
                {
                    "fpr_budget_per_hour": each,
                    "threshold": budget.threshold_for(self.traces, self.alarm, each),
                    "hours_needed": budget.hours_needed(each),
                    "measured": hours >= budget.hours_needed(each),
                }
                for each in sorted({*budget.USUAL_BUDGETS, *([own] if own else [])})
            ],
        }

    def _doubts(self, hours: float) -> list[str]:
        doubts, own = [], self.alarm.fpr_budget_per_hour
        if own and hours < budget.hours_needed(own):
            doubts.append(
                f"A budget of {own:g} false alarms an hour needs {budget.hours_needed(own):.3g} "
                "interictal training hours to be measured, and a fold has fewer. Its threshold "
                "may not keep the budget."
            )
        if own and self.final is self._refitted and self.rule.threshold > budget.MAX_PROBABILITY:
            doubts.append(
                "The budget's threshold lies where the model's probabilities round to 1, so it may "
                "not keep the budget. Set out_of_fold.calibrate to true."
            )
        if self.out_of_fold.calibrate and sum(len(x.seizures) for x in self.traces) < 2:
            doubts.append(
                "A fold with one training seizure is calibrated on the end of that seizure's "
                "preictal time, so its probabilities are too sure."
            )
        return doubts

    @cached_property
    def _refitted(self) -> ModelStage:
        return at_prevalence(model_stage(self.data, self.setup, self.monitoring))

    @cached_property
    def _inner_key(self) -> str:
        return key_of(self.data.key_of("test"), self.division, self.out_of_fold.folds)

    @property
    def _standard_traces(self) -> list[Trace]:
        return self._standardised[0]

    @cached_property
    def _standardised(self) -> tuple[list[Trace], list[Line]]:
        """Each inner model's standard scores on the time that it did not see, and its scale."""

        def make() -> tuple[list[Trace], list[Line]]:
            return [x.standard_scores() for x in self.inner], [x.scale for x in self.inner]

        key = ("standard", self._inner_key, self._refitted.key, self.monitoring.is_trial)
        return self.data.store.remember(key, make)

    @cached_property
    def _to_logits(self) -> Line:
        """From standard scores to the final model's logits."""
        if self.out_of_fold.calibrate:
            return budget.calibration(self._standard_traces)
        if self.out_of_fold.final == "mean" or self.monitoring.is_trial:  # a trial refits nothing
            return budget.mean_scale(self._standardised[1])
        return self._refitted.scale
