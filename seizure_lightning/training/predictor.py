"""The LightningModule that every model extends."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, ClassVar, Literal

import torch
from lightning import LightningModule
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor, nn

from seizure_lightning.data.datamodule import Part, SeizureDataModule
from seizure_lightning.data.normaliser import FITTED_ON, Normaliser
from seizure_lightning.data.shape import FEATURES_FOR
from seizure_lightning.data.windows import Batch, InputShape
from seizure_lightning.errors import UserError, require, within
from seizure_lightning.training.augment import Augmentation, Baseline, apply_all
from seizure_lightning.training.optimisation import (
    Optimizer,
    Schedule,
    compiled_loss,
    diverged,
    make_optimizer,
    preictal_probability,
    weighted_cross_entropy,
)
from seizure_lightning.training.rows import Rows
from seizure_lightning.training.transfer import NOTHING_TO_FREEZE, start_from

CHECKPOINT_FORMAT = 1
_DIVERGED_LOSS = 1e4
_LIMITS: dict[object, tuple[float, float]] = {
    int: (1, 16384),
    float: (0, 1e30),
    "depth": (1, 256),
    "dropout": (0, 0.99),
    "max_windows": (2, 10**8),
    "inverse_penalty": (1e-12, 1e12),
    "temperature": (1e-3, 100),
}

log = logging.getLogger(__name__)


@dataclass(eq=False, repr=False, kw_only=True)
class Predictor(LightningModule):
    """A normaliser and a network. A subclass adds settings as fields, and `make_network`.

    The network is built, and the normaliser fitted, when training sees the data.

    Args:
        optimizer: SGD uses a momentum of 0.9.
        learning_rate: The optimiser's first learning rate.
        weight_decay: The optimiser's weight decay.
        schedule: "cosine" lowers the learning rate to 0 over trainer.max_epochs.
        patience: Stop after this many epochs without a better validation loss; null never stops.
        init_from: A checkpoint, a safetensors file or an exported predictor's folder. Each layer
            whose name and sizes match starts from its weights. The normaliser never does.
        finetune: With init_from or pretraining, "whole" trains every layer, and "head" only the
            classifier and the layers that got no weights.
        compiled: Train through torch.compile. It needs a C++ compiler, and pays only in long runs.
    """

    optimizer: Optimizer = "adamw"
    learning_rate: float = 1e-3
    weight_decay: float = 0.0
    schedule: Schedule = "constant"
    patience: int | None = 10
    init_from: str | None = None
    finetune: Literal["whole", "head"] = "whole"
    compiled: bool = False

    accepts: ClassVar[tuple[str, ...]] = ("spectrogram", "features")
    """The kinds of features that suit the network."""
    attends_to_channels: ClassVar[bool] = False
    """True if `explain` gives a "channel_attention" that channel selection can use."""
    trains_in_epochs: ClassVar[bool] = True
    """False for a model that `fit_at_once` fits. It then needs no optimiser and no Trainer."""
    learns_from_validation: ClassVar[bool] = False
    """True if validation windows shape more than its scale. Sweeps then score it out of fold."""

    def __post_init__(self) -> None:
        super().__init__()
        self.save_hyperparameters(logger=False)
        self.shape: InputShape | None = None
        self.automatic_optimization = self.trains_in_epochs
        self._losses = Rows()
        self._data: SeizureDataModule | None = None
        self._augment: Sequence[Augmentation] = ()
        self._compiled_loss: Callable[[Batch], Tensor] | None = None
        require(
            (
                self.trains_in_epochs or self.init_from is None,
                f"{type(self).__name__} is fitted at once, so it cannot start from weights. "
                "Leave out model.init_from and pretraining, or choose a network.",
            ),
            *(
                within(f"model.{name}", getattr(self, name), *_LIMITS.get(name, _LIMITS[kind]))
                for name, kind in ((each.name, each.type) for each in fields(self))
                if kind in (int, float) and self._is_ours(name)
            ),
        )

    @classmethod
    def _is_ours(cls, setting: str) -> bool:
        """We cannot know the sensible range of a setting that a user's subclass adds."""
        ours = (each for each in cls.__mro__ if each.__module__.startswith("seizure_lightning."))
        return any(setting in vars(each) for each in ours)

    def make_network(self, shape: InputShape) -> nn.Module:
        """A module from (batch, channel, frame, bin) to two logits: interictal, preictal."""
        raise UserError(f"The model {type(self).__name__} has no network. Choose one that does.")

    def logits(self, batch: Batch) -> Tensor:
        """Training, validation and prediction all come through here."""
        return self(batch.x)

    def loss(self, batch: Batch) -> Tensor:
        return weighted_cross_entropy(self.logits(batch), batch)

    def fit_at_once(self, data: SeizureDataModule) -> None:
        """The whole training of a model without epochs. It is built, and its normaliser fitted."""
        raise NotImplementedError

    def trained_module(self) -> LightningModule:
        """What the Trainer runs: this, or a user's own LightningModule inside it."""
        return self

    def module_input(self, x: Tensor) -> Tensor:
        """What such a module takes for `x`."""
        return self.normaliser(x)

    def explain(self, x: Tensor) -> dict[str, Tensor]:
        """Named tensors, batch first, that the fold averages for each class."""
        explain = getattr(self.network, "explain", None)
        return explain(self.normaliser(x)) if explain else {}

    def provenance(self, data: SeizureDataModule) -> dict[str, Any]:
        """What the model can say of itself without an input, as JSON values."""
        return {}

    def build(self, shape: InputShape) -> None:
        name = type(self).__name__
        if shape.kind not in self.accepts:
            suited = " or ".join(FEATURES_FOR[kind] for kind in self.accepts)
            raise UserError(
                f"The model {name} does not suit {FEATURES_FOR.get(shape.kind, shape.kind)} "
                f"features. Set features to {suited}, or choose another model."
            )
        self.normaliser = Normaliser.of(shape)
        try:
            self.network = self.make_network(shape)
            with torch.no_grad():
                logits = self.network.eval()(torch.zeros(2, *shape[:3]))
            self.network.train()
        except UserError:
            raise
        except (RuntimeError, ValueError, TypeError) as error:
            raise UserError(
                f"The model {name} cannot take windows of {shape.n_channels} channels, "
                f"{shape.n_frames} frames and {shape.n_bins} bins: {error}. "
                "Check its sizes, or lengthen window.length_s."
            ) from error
        if logits.shape != (2, 2):
            raise UserError(f"The network of {name} gives {list(logits.shape[1:])}, not 2 logits.")
        self.shape = shape

    def forward(self, x: Tensor) -> Tensor:
        return self.network(self.normaliser(x))

    def probability(self, x: Tensor) -> Tensor:
        return preictal_probability(self(x))

    def probability_of(self, batch: Batch) -> Tensor:
        if type(self).probability is not Predictor.probability:
            return self.probability(batch.x)
        return preictal_probability(self.logits(batch))

    @property
    def data(self) -> SeizureDataModule:
        data = self._data or getattr(self.trainer, "datamodule", None)
        if not isinstance(data, SeizureDataModule):
            raise UserError("Pass a SeizureDataModule to the Trainer as datamodule=.")
        return data

    def on_device(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        """For passes of our own, outside Lightning's loops."""
        return (batch.to(self.device) for batch in batches)

    def pass_size(self, data: SeizureDataModule) -> int:
        """The windows in each batch of such a pass."""
        return data.batch_size

    def batches(
        self, data: SeizureDataModule, part: Part, at_most: int | None = None
    ) -> Iterator[Batch]:
        """Such a pass over a part, in time order, on this model's device."""
        return data.windows(part).batches(self.pass_size(data), at_most, self.device)

    @contextmanager
    def working_on(self, data: SeizureDataModule) -> Iterator[None]:
        """Inside this, `self.data` needs no Trainer."""
        before, self._data = self._data, data
        try:
            yield
        finally:
            self._data = before

    def setup(self, stage: str) -> None:
        if stage == "fit":
            self.prepare(self.data)

    def prepare(self, data: SeizureDataModule) -> None:
        """Build the model, load `init_from` and fit the normaliser, unless it is built already."""
        if self.shape is None:
            self.build(data.shape)
            if matched := self.load_start():
                log.info("%s", matched)
            elif self.finetune == "head":
                raise UserError(NOTHING_TO_FREEZE)
            baseline = data.windows("train").of_class(0).batches(self.pass_size(data), FITTED_ON)
            self.normaliser.fit(batch.x for batch in baseline)

    def load_start(self) -> str:
        """Give a built model the weights of `init_from`, and say which layers matched."""
        if self.init_from is None:
            return ""
        return start_from(self.network, Path(self.init_from).expanduser(), self.finetune == "head")

    def augment_with(self, augment: Sequence[Augmentation], shape: InputShape) -> None:
        """Apply these, in order, to each training batch of windows of this shape."""
        if augment and not self.trains_in_epochs:
            raise UserError(
                f"augment changes training batches, and {type(self).__name__} is not trained in "
                "batches. Leave augment out, or choose a network."
            )
        require(*(each.suits(shape.kind) for each in augment))
        self._augment = tuple(augment) or self._augment

    def augmented(self, batch: Batch) -> Batch:
        if not self._augment:
            return batch
        assert self.shape is not None
        x, normaliser = batch.x, self.normaliser
        baseline = Baseline(normaliser.mean.to(x), 1 / normaliser.scale.to(x), self.shape.kind)
        return batch._replace(x=apply_all(self._augment, x, baseline))

    def trained_parameters(self) -> Iterable[nn.Parameter]:
        return self.parameters()

    def configure_optimizers(self) -> OptimizerLRScheduler:
        if not self.trains_in_epochs:
            return None
        settings = {"lr": self.learning_rate, "weight_decay": self.weight_decay}
        optimizer = make_optimizer(
            self.optimizer, self.trained_parameters(), self._trainer, **settings
        )
        if self.schedule == "constant":
            return optimizer
        epochs = max(self.trainer.max_epochs or 1, 1)
        return [optimizer], [torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, epochs)]

    def on_train_start(self) -> None:
        if not self.trains_in_epochs:
            self.fit_at_once(self.data)

    def training_step(self, batch: Batch, batch_idx: int) -> Tensor | None:
        if not self.trains_in_epochs:
            self.trainer.should_stop = True
            return None
        if self.compiled and not self._compiled_loss:
            self._compiled_loss = compiled_loss(self.loss)
        loss = (self._compiled_loss or self.loss)(batch)
        self._losses.add(loss.reshape(1))
        return loss

    def on_train_epoch_end(self) -> None:
        if self._losses:
            loss, self._losses = self._losses.joined().float().mean(), Rows()
            self.log("train/loss", loss, prog_bar=True)
            if not loss < _DIVERGED_LOSS:
                raise diverged(f"the loss is {loss:g} in epoch {self.current_epoch}")

    def validation_step(self, batch: Batch, batch_idx: int) -> Tensor:
        logits = self.logits(batch)
        loss = weighted_cross_entropy(logits, batch)
        self.log("val/loss", loss, prog_bar=True, batch_size=len(logits))
        return preictal_probability(logits)

    def test_step(self, batch: Batch, batch_idx: int) -> Tensor:
        return self.probability_of(batch)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        assert self.shape is not None
        checkpoint |= {"format": CHECKPOINT_FORMAT, "input_shape": self.shape._asdict()}

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        if checkpoint["format"] > CHECKPOINT_FORMAT:
            raise UserError("This checkpoint is from a later release. Upgrade seizure-lightning.")
        if self.shape is None:
            self.build(InputShape(**checkpoint["input_shape"]))
