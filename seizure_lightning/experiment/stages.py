"""Frames, backbone, head and probabilities. Each depends on its own and earlier settings only."""

import io
import json
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import torch
from lightning import Callback

from seizure_lightning.config.settings import without_defaults
from seizure_lightning.evaluation.events import Outcome
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.experiment.experiment import Experiment
from seizure_lightning.files.identity import class_identity, digest
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.runs.store import StageStore
from seizure_lightning.training import Custom, EventMetrics, Predictor, SeizureDataModule, loop
from seizure_lightning.training.checkpoints import restore, serialise
from seizure_lightning.training.datamodule import Part
from seizure_lightning.training.epochs import LogEpochs
from seizure_lightning.training.explanations import accumulated_attention, class_means
from seizure_lightning.training.head import HeadedPredictor, StoredOutputs
from seizure_lightning.training.metrics import checked_predictions
from seizure_lightning.training.predictor import preictal_probability
from seizure_lightning.training.rows import gather

STAGE_FORMAT = 1


def code_identity(experiment: Experiment) -> list[Any]:
    """Changes when the user edits a model or an extractor of their own."""
    model = experiment.model()
    kinds = [type(model), type(experiment.features)]
    return list(
        map(class_identity, kinds + ([model.module_class] if isinstance(model, Custom) else []))
    )


@dataclass(frozen=True)
class Stages:
    """One fold under one experiment. Whatever is asked for is made only if it is missing."""

    experiment: Experiment
    plan: PatientPlan
    fold: int
    store: StageStore
    channels: tuple[str, ...] = ()
    """The patient's channels if empty."""
    callbacks: Sequence[Callback] = ()

    @cached_property
    def data(self) -> SeizureDataModule:
        return self.store.remember(
            ("data", self._data_key, self._test_key),
            lambda: self.experiment.datamodule(self.plan, self.fold, self.channels),
        )

    def selected(self) -> "Stages":
        """These stages on the dominant channels, if selection is on and some dominate."""
        selection = self.experiment.channel_selection
        if not selection.enabled:
            return self
        attention = self._json(
            f"{self._model_key}.attention", lambda: accumulated_attention(self.model(), self.data)
        )
        chosen = selection.choose(self.data.channels, attention)
        return replace(self, channels=tuple(chosen)) if chosen else self

    def checkpoint(self) -> Path:
        if isinstance(self._untrained, HeadedPredictor):
            return self.store.file(f"{self._model_key}.ckpt", lambda: serialise(self._with_head()))
        return self._trained(self.experiment.model())

    def epochs(self) -> list[dict[str, float]]:
        """The losses and validation scores of each epoch of the network's training."""
        model = self.experiment.model()
        network = model.backbone() if isinstance(model, HeadedPredictor) else model
        self._trained(network)
        return list(self._json(f"{self._key_of(network)}.epochs", list))

    def model(self) -> Predictor:
        return restore(self.experiment.model(), self.checkpoint()).to(self._device)

    def predictions(self, part: Part) -> Predictions:
        def make() -> bytes:
            rule = self.experiment.alarm
            found = loop.predict(self.model(), self.data, part, rule, self._trainer_arguments)
            buffer = io.BytesIO()
            np.save(buffer, np.stack([found.start_s, found.end_s, found.probability]))
            return buffer.getvalue()

        key = digest(self._model_key, self._test_key if part == "test" else None)
        return Predictions(*np.load(self.store.file(f"{key}.{part}.npy", make)))

    def outcome(self, part: Part) -> Outcome:
        return self.data.trace(part, self.predictions(part)).run(self.experiment.alarm)

    def trial_outcome(self) -> Outcome:
        """The validation outcome, without storing a head that will probably not be chosen."""

        def predictions() -> Predictions:
            if not isinstance(self._untrained, HeadedPredictor):
                return self.predictions("val")
            model, start_s = self._with_head(), self.data.windows("val").places.start_s
            with torch.no_grad():
                logits = gather(model.head_logits(x) for x, _, _ in self._outputs()[2])
            probability = preictal_probability(logits).cpu().numpy()
            return checked_predictions(start_s, start_s + self.data.shape.length_s, probability)

        trace = self.store.remember(
            ("trace", self._model_key), lambda: self.data.trace("val", predictions())
        )
        return trace.run(self.experiment.alarm)

    def explanations(self) -> dict[str, Any]:
        """Means over the test windows of each class. Nothing is chosen from them."""

        def make() -> dict[str, Any]:
            model = self.model()
            return class_means(model, self.data, "test") | model.provenance(self.data)

        found = self._json(f"{self._model_key}.{self._test_key}.explanations", make)
        return {"channels": list(self.data.channels)} | found

    def _json(self, name: str, make: Any) -> Any:
        path = self.store.file(f"{name}.json", lambda: json.dumps(make()).encode())
        return json.loads(path.read_bytes())

    def _trained(self, model: Predictor) -> Path:
        key = self._key_of(model)

        def make() -> bytes:
            epochs: list[dict[str, float]] = []
            ours = (EventMetrics(self.experiment.alarm), LogEpochs(epochs.append))
            progress = self.store.folder / f"{key}.unfinished"
            loop.train(
                model, self.data, self._trainer_arguments, progress, [*ours, *self.callbacks]
            )
            self._json(f"{key}.epochs", lambda: epochs)
            return serialise(model)

        return self.store.file(f"{key}.ckpt", make)

    def _outputs(self) -> tuple[dict[str, torch.Tensor], StoredOutputs, StoredOutputs]:
        """The trained backbone's weights, and its outputs for training and validation windows."""
        model = self._untrained
        assert isinstance(model, HeadedPredictor)

        def make() -> tuple[dict[str, torch.Tensor], StoredOutputs, StoredOutputs]:
            weights = restore(model.backbone(), self._trained(model.backbone())).state_dict()
            ready = self._on_backbone(weights)
            train, val = (
                StoredOutputs(ready, windows.batches(self.data.batch_size), self.store.folder)
                for windows in (self.data.windows("train"), self.data.windows("val"))
            )
            return weights, train, val

        return self.store.remember(("outputs", self._key_of(model.backbone())), make)

    def _on_backbone(self, weights: dict[str, torch.Tensor]) -> HeadedPredictor:
        model = self.experiment.model()
        assert isinstance(model, HeadedPredictor)
        model.build(self.data.shape)
        model.load_state_dict(weights, strict=False)
        return model.to(self._device).eval()

    def _with_head(self) -> HeadedPredictor:
        weights, train, val = self._outputs()
        model = self._on_backbone(weights)
        model.fit_head(train, val, self.data.seed)
        return model

    @cached_property
    def _untrained(self) -> Predictor:
        return self.experiment.model()

    @property
    def _trainer_arguments(self) -> dict[str, Any]:
        arguments = self.experiment.trainer_arguments()
        return {
            "enable_progress_bar": sys.stderr.isatty() and self.experiment.executor.local
        } | arguments

    @property
    def _device(self) -> torch.device:
        return self.store.remember("device", lambda: loop.device_for(self._trainer_arguments))

    @cached_property
    def _data_key(self) -> str:
        """Everything that decides the training and validation windows."""
        fold = self.plan.folds[self.fold]
        people = [
            (fold, self.plan),
            *((x, self.plan.others[key]) for key, x in fold.others.items()),
        ]
        return digest(
            STAGE_FORMAT,
            self.plan.files_key,
            [(x.train, x.val, plan.labels.preictal, plan.labels.interictal) for x, plan in people],
            self.channels or self.plan.patient.channels,
            self.experiment.key("features", "window", "batch_size", "seed"),
        )

    @cached_property
    def _test_key(self) -> str:
        return digest(self.plan.folds[self.fold].test, self.experiment.key("scoring", "protocol"))

    @cached_property
    def _model_key(self) -> str:
        return self._key_of(self._untrained)

    def _key_of(self, model: Predictor) -> str:
        arguments = self.experiment.decisive["model"]["init_args"]
        code = code_identity(self.experiment)
        if type(model) is not type(self._untrained):  # the backbone of a headed model
            arguments = without_defaults(dict(model.hparams), type(model))
            code[0] = class_identity(type(model))
        return digest(self._data_key, code, arguments, self.experiment.key("trainer"))
