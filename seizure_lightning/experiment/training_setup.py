"""What a training needs beside its windows."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from seizure_lightning.config.classes import chosen, has_members, instances, make, spec_of
from seizure_lightning.data.shape import InputShape
from seizure_lightning.errors import UserError
from seizure_lightning.features import Extractor
from seizure_lightning.files.dotted import Settings
from seizure_lightning.files.identity import checksum, class_identity, digest
from seizure_lightning.models.custom import Custom
from seizure_lightning.protocol.pretraining import Pretrain
from seizure_lightning.training.augment import Augmentation
from seizure_lightning.training.head import HeadedPredictor
from seizure_lightning.training.predictor import Predictor
from seizure_lightning.training.transfer import NOTHING_TO_FREEZE, weights_file


@dataclass(frozen=True)
class TrainingSetup:
    model: Settings
    """A class_path, and the init_args that differ from their defaults."""
    trainer: Settings
    trainer_key: str
    """Changes with those of the Trainer's arguments that change the weights."""
    augment: Sequence[Settings]
    pretrain: Pretrain
    has_terminal: bool
    """True if this process may draw progress bars."""

    @staticmethod
    def made(model: Settings) -> Predictor:
        return make("model", model)

    def trainer_arguments(self) -> Settings:
        shown = {"enable_progress_bar": self.has_terminal and sys.stderr.isatty()}
        return shown | instances(self.trainer)

    def members(self) -> list["TrainingSetup"]:
        """Those of an Ensemble; none for any other model."""
        specs = self.model["init_args"].get("members", ()) if has_members(self.model) else ()
        # Where some members are networks, `augment` is for those.
        in_epochs = [self.made(spec).trains_in_epochs for spec in specs]
        return [
            replace(self, model=spec, augment=self.augment if can or not any(in_epochs) else [])
            for spec, can in zip(specs, in_epochs, strict=True)
        ]

    def backbone(self) -> "TrainingSetup | None":
        """What a model with a closed-form head trains first."""
        model = self.made(self.model)
        if not isinstance(model, HeadedPredictor):
            return None
        network = model.backbone()
        spec = spec_of("model", type(network), dict(network.hparams))
        return replace(self, model=chosen("model", spec))

    def pretraining(self) -> "TrainingSetup":
        """All layers of the same network, for the epochs that `pretrain` asks for."""
        arguments = {name: x for name, x in self.model["init_args"].items() if name != "finetune"}
        epochs = {"max_epochs": self.pretrain.max_epochs} if self.pretrain.max_epochs else {}
        return replace(
            self,
            model=self.model | {"init_args": arguments},
            trainer=self.trainer | epochs,
            trainer_key=digest(self.trainer_key, epochs),
            pretrain=Pretrain(),
        )

    @property
    def is_pretrained(self) -> bool:
        return self.pretrain.enabled and self.made(self.model).trains_in_epochs

    def transforms(self) -> list[Augmentation]:
        return [make("augment", each) for each in self.augment]

    def check(self, shape: InputShape) -> None:
        """Raise what a training on such windows would raise."""
        self.made(self.model).build(shape)
        learners = self._learners()
        for setup in learners:
            model = self.made(setup.model)
            model.build(shape)
            model.trained_module()
            model.augment_with(setup.transforms(), shape)
            if not (model.load_start() or setup.is_pretrained) and model.finetune == "head":
                raise UserError(NOTHING_TO_FREEZE)
        if self.pretrain.enabled and not any(each.is_pretrained for each in learners):
            raise UserError(
                "pretrain needs a network, and this model is not trained in epochs. Remove "
                "pretrain; the CrossPatient division trains any model on other people."
            )

    def _learners(self) -> list["TrainingSetup"]:
        return [x for member in self.members() for x in member._learners()] or [
            self.backbone() or self
        ]

    def code(self, features: Extractor) -> list[Any]:
        """Changes when the user edits a class of their own, or the weights to start from."""
        model = self.made(self.model)
        kinds = [type(model), type(features)]
        kinds += [model.module_class] if isinstance(model, Custom) else []
        kinds += map(type, self.transforms())
        start = [Path(model.init_from)] if model.init_from else []
        return [
            *map(class_identity, kinds),
            *(checksum(weights_file(x)) for x in start),
            *(member.code(features) for member in self.members()),
        ]

    def identity(self, features: Extractor) -> list[Any]:
        """All that decides the weights, given the windows."""
        known = [self.code(features), self.model["init_args"], self.trainer_key]
        return known + ([list(self.augment)] if self.augment else [])
