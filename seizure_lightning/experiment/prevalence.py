"""Models learn as if both classes were equally common, and a forecast must not."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from seizure_lightning.evaluation.budget import MAX_LOGIT, Line, logit, sigmoid
from seizure_lightning.experiment.averaging import AveragedModels
from seizure_lightning.experiment.stages import ModelStage


@dataclass(frozen=True)
class AtPrevalence(AveragedModels):
    """One model, with its log odds moved so that its mean forecast is the past's prevalence.

    The mean is over validation windows, on which the model is no surer than it will be later.
    """

    @cached_property
    def lines(self) -> list[Line]:
        (member,), module = self.members, self.data.module
        labels = np.concatenate([module.windows(part).label for part in ("train", "val")])
        logits = logit(member.predictions("val").probability)

        def excess(shift: float) -> float:
            return float(sigmoid(logits + shift).mean() - labels.mean())

        return [Line(1.0, brentq(excess, -4 * MAX_LOGIT, 4 * MAX_LOGIT))]


def at_prevalence(stage: ModelStage) -> ModelStage:
    """`stage` itself, unless it forecasts and its model does not keep the prevalence."""
    if not stage.data.plan.labels.is_forecast:
        return stage
    if getattr(stage.setup.made(stage.setup.model), "keeps_prevalence", False):
        return stage
    return AtPrevalence(stage.data, stage.setup, stage.monitoring, [stage])
