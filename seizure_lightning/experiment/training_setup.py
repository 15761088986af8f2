"""What a training needs beside its windows."""

import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import torch

from seizure_lightning.config.classes import chosen, has_members, instances, make, spec_of
from seizure_lightning.data.shape import InputShape
from seizure_lightning.errors import UserError
from seizure_lightning.experiment.keys import NO_EFFECT_IN_TRAINER, Stage, given, key_of
from seizure_lightning.files.code import code_identity, is_ours, loaded_code
from seizure_lightning.files.dotted import Settings
from seizure_lightning.files.held import find, is_held
from seizure_lightning.files.identity import checksum, digest
from seizure_lightning.files.values import NAMING
from seizure_lightning.protocol.pretraining import Pretrain
from seizure_lightning.training.augment import Augmentation
from seizure_lightning.training.head import HeadedPredictor
from seizure_lightning.training.predictor import Predictor
from seizure_lightning.training.squashing import SQUASHED, is_squashed
from seizure_lightning.training.transfer import NOTHING_TO_FREEZE, weights_file

OF_ALARMS = frozenset(
    f"val/{name}"
    for name in (
        *("predicted", "sensitivity", "false_alarms", "fpr_per_hour", "time_in_warning"),
        *("accuracy", "window_sensitivity", "specificity", "precision", "f1"),
    )
)
"""The scores of an epoch that the alarm rule decides."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TrainingSetup(Stage):
    model: Settings
    """A class_path, and the init_args that differ from their defaults."""
    trainer: Settings
    augment: Sequence[Settings]
    pretrain: Pretrain
    released_trainer_key: str = field(compare=False)
    """See released.py."""

    @cached_property
    def key(self) -> str:
        """With the code and the files that its settings name."""
        files = [checksum(weights_file(path)) for path in self.files]
        return key_of(given(self._decisive), list(map(code_identity, self.code)), files)

    @cached_property
    def code(self) -> list[Any]:
        """Every class that its settings name, a callback's and an Ensemble's members included."""
        named = (text for name, text in self._texts if name in NAMING or is_held(text))
        return [found for path in named if (found := find(path)) is not None]

    @cached_property
    def files(self) -> list[Path]:
        """Those that the model or an augmentation is given, such as weights to start from."""
        texts = _texts([self.model, self.augment])
        paths = ((name, os.path.expanduser(text)) for name, text in texts)  # noqa: PTH111
        return [Path(x) for name, x in paths if name == "init_from" or os.path.isfile(x)]  # noqa: PTH113

    @cached_property
    def follows_alarms(self) -> bool:
        """True if training may act on a validation score that the alarm rule decides."""
        words = [loaded_code(each).words for each in self.code if not is_ours(each)]
        return any(OF_ALARMS.intersection(x) for x in (*words, (text for _, text in self._texts)))

    @property
    def learns_from_validation(self) -> bool:
        """Of a user's subclass we cannot know, so it is enough that it could."""
        model = self.made(self.model)
        fits = [getattr(type(model), name, Predictor) for name in ("fit_at_once", "fit_head")]
        return (
            model.learns_from_validation
            or not all(map(is_ours, fits))
            or bool({"val", "val_dataloader"} & loaded_code(type(model)).words)
            or any(member.learns_from_validation for member in self.members())
        )

    @cached_property
    def _decisive(self) -> "TrainingSetup":
        trainer = {name: x for name, x in self.trainer.items() if name not in NO_EFFECT_IN_TRAINER}
        return replace(self, trainer=trainer)

    @cached_property
    def _texts(self) -> list[tuple[str, str]]:
        return list(_texts([self.model, self.augment, self._decisive.trainer]))

    @staticmethod
    def made(model: Settings) -> Predictor:
        return make("model", model)

    def trainer_arguments(self) -> Settings:
        return instances(self.trainer)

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
            released_trainer_key=digest(self.released_trainer_key, epochs),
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
            for note in setup.squashing_notes(shape):
                log.warning("%s", note)
        if self.pretrain.enabled and not any(each.is_pretrained for each in learners):
            raise UserError(
                "pretrain needs a network, and this model is not trained in epochs. Remove "
                "pretrain; the CrossPatient division trains any model on other people."
            )

    def squashing_notes(self, shape: InputShape) -> list[str]:
        """For a network of the user's own that gives probabilities in place of logits."""
        own = [each for each in self.code if not is_ours(each)]
        if not own or not (model := self.made(self.model)).trains_in_epochs:
            return []
        with torch.random.fork_rng(devices=[]):
            model.build(shape)
        name = getattr(model, "module", "") or type(model).__name__
        return [SQUASHED.format(name=name)] if is_squashed(model) else []

    def _learners(self) -> list["TrainingSetup"]:
        return [x for member in self.members() for x in member._learners()] or [
            self.backbone() or self
        ]


def _texts(settings: Any, name: str = "") -> Iterator[tuple[str, str]]:
    """Each string in nested settings, with the key that holds it."""
    if isinstance(settings, str):
        yield name, settings
    elif isinstance(settings, dict):
        for key in sorted(settings, key=str):
            yield from _texts(settings[key], key)
    elif isinstance(settings, list | tuple):
        for each in settings:
            yield from _texts(each, name)
