"""The mean of fitted models: an ensemble, the inner models, or one model on a calibrated scale."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from seizure_lightning.config.classes import spec_of
from seizure_lightning.data.datamodule import Part
from seizure_lightning.evaluation.budget import Line, logit, mean_scale, sigmoid
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.experiment.fold_data import FoldData
from seizure_lightning.experiment.stages import ModelStage
from seizure_lightning.files.dotted import Settings
from seizure_lightning.models.ensemble import Ensemble
from seizure_lightning.training.checkpoints import serialise


@dataclass(frozen=True)
class AveragedModels(ModelStage):
    """Averages its members' standard scores."""

    members: Sequence[ModelStage]
    to_logits: Line | None = None
    """From that mean to a logit; by default the mean of the members' own scales."""

    @property
    def spec(self) -> Settings:
        return spec_of("model", Ensemble, {"members": [member.spec for member in self.members]})

    @cached_property
    def lines(self) -> list[Line]:
        """From each member's logit to the scale on which they are averaged."""
        scales = [member.scale for member in self.members]
        return [(self.to_logits or mean_scale(scales)).after(x.inverse()) for x in scales]

    def checkpoint(self) -> Path:
        def make() -> bytes:
            model = Ensemble(**self.spec["init_args"])
            model.build(self.data.module.shape)
            model.adopt([member.model() for member in self.members], self.lines)
            return serialise(model)

        return self.data.store.file(f"{self.key}.ckpt", make)

    def epochs(self) -> list[dict[str, float]]:
        return max((member.epochs() for member in self.members), key=len)

    def notes(self) -> list[str]:
        return list(dict.fromkeys(note for member in self.members for note in member.notes()))

    def explanations(self, data: FoldData) -> dict[str, Any]:
        """Of the first member: attention maps and prototypes of several models have no mean."""
        return self.members[0].explanations(data)

    def predictions(self, part: Part, data: FoldData | None = None) -> Predictions:
        if not self.monitoring.is_trial:
            return super().predictions(part, data)
        found = [member.predictions(part, data or self.data) for member in self.members]
        logits = [line(logit(x.probability)) for line, x in zip(self.lines, found, strict=True)]
        return replace(found[0], probability=sigmoid(np.mean(logits, axis=0)))
