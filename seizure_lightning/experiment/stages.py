"""Backbone, head and probabilities. Each is made only if it is missing from the fold's store."""

import io
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import torch
from lightning import Callback

from seizure_lightning import progress
from seizure_lightning.data.datamodule import Part
from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.evaluation.budget import Line, logit, model_scale
from seizure_lightning.evaluation.events import Trace
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.experiment import released
from seizure_lightning.experiment.fold_data import FoldData
from seizure_lightning.experiment.keys import Stage, given, key_of
from seizure_lightning.experiment.training_setup import OF_ALARMS, TrainingSetup
from seizure_lightning.files.dotted import Settings
from seizure_lightning.training import loop
from seizure_lightning.training.callbacks import LogEpochs, MoveBar
from seizure_lightning.training.checkpoints import restore, serialise
from seizure_lightning.training.explanations import class_means
from seizure_lightning.training.head import HeadedPredictor, StoredOutputs
from seizure_lightning.training.metrics import EventMetrics, checked_predictions
from seizure_lightning.training.predictor import Predictor, preictal_probability
from seizure_lightning.training.rows import gather


@dataclass(frozen=True)
class Monitoring:
    """Who follows a training, and where it logs. Only the rule can change what is learnt."""

    rule: AlarmRule
    """For the event scores of each epoch."""
    logs: Path
    label: str
    callbacks: Sequence[Callback] = ()
    is_trial: bool = False
    """A trial is probably not the winner, so what is cheap to redo stays off the disk."""

    def of(self, name: str) -> "Monitoring":
        """For a further training within this one's fold."""
        return replace(self, logs=self.logs / name.replace(" ", "-"), label=f"{self.label} {name}")


@dataclass(frozen=True)
class ModelStage(Stage, ABC):
    """A model that has learnt, or will learn when it is asked, from one fold's data."""

    data: FoldData
    setup: TrainingSetup
    monitoring: Monitoring = field(compare=False)

    @cached_property
    def key(self) -> str:
        return key_of(given(self), self.monitoring.rule if self.setup.follows_alarms else None)

    def stages(self) -> Iterator["ModelStage"]:
        """All the earlier stages that it is given, and then itself."""
        for each in given(self)[1].values():
            for earlier in each if isinstance(each, list) else [each]:
                yield from earlier.stages() if isinstance(earlier, ModelStage) else ()
        yield self

    @property
    def spec(self) -> Settings:
        """The class and the settings that its checkpoint fits."""
        return self.setup.model

    @abstractmethod
    def checkpoint(self) -> Path: ...

    @abstractmethod
    def epochs(self) -> list[dict[str, float]]:
        """The losses and validation scores of each epoch of the network's training."""

    def model(self) -> Predictor:
        return restore(TrainingSetup.made(self.spec), self.checkpoint()).to(self.device)

    def predictions(self, part: Part, data: FoldData | None = None) -> Predictions:
        """On a part of its own data, or of other `data` of the patient."""
        data = data or self.data
        if part == "test" and not data.plan.folds[data.fold].test:
            return Predictions.join([])

        def make() -> bytes:
            found, buffer = self._predict(part, data), io.BytesIO()
            np.save(buffer, np.stack([found.start_s, found.end_s, found.probability]))
            return buffer.getvalue()

        name = f"{self.key}.{data.key_of(part)}.{part}.npy"
        return Predictions(*np.load(self.data.store.file(name, make)))

    @cached_property
    def scale(self) -> Line:
        """From standard scores to this model's logits, by its own training interictal time."""
        predict = self.predictions if self.monitoring.is_trial else self._predict

        def make() -> Line:
            return model_scale(logit(predict("test", self.data.baseline).probability))

        if self.monitoring.is_trial:
            return make()
        return Line(*self.data.store.json(f"{self.key}.scale", make))

    def standard_scores(self) -> Trace:
        """Its test windows, with standard scores in place of probabilities."""
        found = self.predictions("test")
        scores = self.scale.inverse()(logit(found.probability))
        return self.data.module.trace("test", replace(found, probability=scores))

    def notes(self) -> list[str]:
        """What the user should know about how it was trained."""
        return []

    def explanations(self, data: FoldData) -> dict[str, Any]:
        """Means over the test windows of each class. Nothing is chosen from them."""

        def make() -> dict[str, Any]:
            model = self._loaded
            return class_means(model, data.module, "test") | model.provenance(self.data.module)

        found = self.data.store.json(f"{self.key}.{data.key_of('test')}.explanations", make)
        return {"channels": list(data.module.channels)} | found

    @property
    def device(self) -> torch.device:
        return self.data.store.remember(
            "device", lambda: loop.device_for(self.setup.trainer_arguments())
        )

    def _predict(self, part: Part, data: FoldData) -> Predictions:
        trainer = self.setup.trainer_arguments()
        return loop.predict(self._loaded, data.module, part, self.monitoring.rule, trainer)

    @cached_property
    def _loaded(self) -> Predictor:
        return self.model()


@dataclass(frozen=True)
class TrainedModel(ModelStage):
    """A model that one training gives."""

    def checkpoint(self) -> Path:
        def make() -> bytes:
            model, epochs = self._untrained(), list[dict[str, float]]()
            ours = (EventMetrics(self.monitoring.rule), LogEpochs(epochs.append), MoveBar())
            progress.say(self.monitoring.label)
            loop.train(
                model,
                self.data.module,
                self.setup.trainer_arguments(),
                self.data.store.folder / f"{self.key}.unfinished",
                [*ours, *self.monitoring.callbacks],
                logs=self.monitoring.logs,
                label=self.monitoring.label,
                augment=self.setup.transforms(),
            )
            self.data.store.json(f"{self.key}.epochs", lambda: self._stamped(epochs))
            return serialise(model)

        return self.data.store.file(f"{self.key}.ckpt", make, lambda: self._released("ckpt"))

    def epochs(self) -> list[dict[str, float]]:
        """Without the scores of an alarm rule, if it was trained beside another one."""
        self.checkpoint()
        found = self.data.store.json(f"{self.key}.epochs", list, lambda: self._released("epochs"))
        rule = key_of(self.monitoring.rule)
        left_out = {"rule", *(() if all(x.get("rule") == rule for x in found) else OF_ALARMS)}
        return [{name: x for name, x in epoch.items() if name not in left_out} for epoch in found]

    def _stamped(self, epochs: list[dict[str, float]]) -> list[dict[str, Any]]:
        return [epoch | {"rule": key_of(self.monitoring.rule)} for epoch in epochs]

    def released_key(self) -> str:
        return released.model_key(self.data, self.setup)

    def _released(self, suffix: str) -> str | None:
        """The name under which an earlier release stored the same product, if that is sound."""
        trained = [each for each in self.stages() if isinstance(each, TrainedModel)]
        doubts = (released.doubt_of_keys(each.data, each.setup) for each in trained)
        name = f"{self.released_key()}.{suffix}"
        is_there = self.data.store.find(name) or self.data.store.find(f"{name}.json")
        return name if is_there and not any(doubts) else None  # doubts may read every frame

    def notes(self) -> list[str]:
        model, shape = TrainingSetup.made(self.spec), self.data.module.shape
        notes = self.setup.squashing_notes(shape)
        if model.init_from is None:
            return notes
        model.build(shape)
        return [model.load_start(), *notes]

    def _untrained(self) -> Predictor:
        return TrainingSetup.made(self.spec)


@dataclass(frozen=True)
class BackboneWithHead(ModelStage):
    """A trained backbone, and a head that is fitted in closed form on its outputs."""

    backbone: ModelStage

    def checkpoint(self) -> Path:
        return self.data.store.file(f"{self.key}.ckpt", lambda: serialise(self._with_head))

    def epochs(self) -> list[dict[str, float]]:
        return self.backbone.epochs()

    def notes(self) -> list[str]:
        return self.backbone.notes()

    def predictions(self, part: Part, data: FoldData | None = None) -> Predictions:
        if not self.monitoring.is_trial:
            return super().predictions(part, data)
        data = data or self.data
        start_s = data.module.windows(part).places.start_s
        if not len(start_s):
            return Predictions.join([])
        with torch.no_grad():
            logits = gather(self._with_head.head_logits(x) for x, _, _ in self._outputs(data, part))
        probability = preictal_probability(logits).cpu().numpy()
        return checked_predictions(start_s, start_s + data.module.shape.length_s, probability)

    def _outputs(self, data: FoldData, part: Part) -> StoredOutputs:
        def make() -> StoredOutputs:
            model = self._on_backbone()
            return StoredOutputs(model, model.batches(data.module, part), data.store.folder)

        return data.store.remember(("outputs", self.backbone.key, data.key_of(part)), make)

    def _on_backbone(self) -> HeadedPredictor:
        weights = self.data.store.remember(
            ("weights", self.backbone.key), lambda: self.backbone.model().state_dict()
        )
        model = TrainingSetup.made(self.spec)
        assert isinstance(model, HeadedPredictor)
        model.build(self.data.module.shape)
        model.load_state_dict(weights, strict=False)
        return model.to(self.device).eval()

    @cached_property
    def _with_head(self) -> HeadedPredictor:
        model = self._on_backbone()
        outputs = (self._outputs(self.data, "train"), self._outputs(self.data, "val"))
        model.fit_head(*outputs, self.data.module.seed)
        return model
