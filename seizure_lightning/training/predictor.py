"""The LightningModule that every model extends."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Literal

import torch
from lightning import LightningModule
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor, nn
from torch.nn.functional import cross_entropy

from seizure_lightning.errors import FoldError, UserError, require, within
from seizure_lightning.training.datamodule import SeizureDataModule
from seizure_lightning.training.normaliser import Normaliser
from seizure_lightning.training.rows import Rows
from seizure_lightning.training.windows import Batch, InputShape

Optimizer = Literal["adamw", "adam", "sgd", "adagrad", "rmsprop"]
Schedule = Literal["constant", "cosine"]
CHECKPOINT_FORMAT = 1
_NORMALISER_WINDOWS = 2048
_DIVERGED_LOSS = 1e4
_FEATURES_FOR = {"spectrogram": "Stft", "waveform": "Raw", "features": "BandPower or Precomputed"}
_LIMITS: dict[object, tuple[float, float]] = {
    int: (1, 16384),
    float: (0, 1e30),
    "depth": (1, 256),
    "dropout": (0, 0.99),
    "max_windows": (2, 10**8),
    "inverse_penalty": (1e-12, 1e12),
    "temperature": (1e-3, 100),
}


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
    """

    optimizer: Optimizer = "adamw"
    learning_rate: float = 1e-3
    weight_decay: float = 0.0
    schedule: Schedule = "constant"
    patience: int | None = 10

    accepts: ClassVar[tuple[str, ...]] = ("spectrogram", "features")
    """The kinds of features that suit the network."""
    attends_to_channels: ClassVar[bool] = False
    """True if `explain` gives a "channel_attention" that channel selection can use."""

    def __post_init__(self) -> None:
        super().__init__()
        self.save_hyperparameters(logger=False)
        self.shape: InputShape | None = None
        self._losses = Rows()
        require(
            *(
                within(f"model.{name}", getattr(self, name), *_LIMITS.get(name, _LIMITS[kind]))
                for name, kind in ((each.name, each.type) for each in fields(self))
                if kind in (int, float) and self._is_ours(name)
            )
        )

    @classmethod
    def _is_ours(cls, setting: str) -> bool:
        """We cannot know the sensible range of a setting that a user's subclass adds."""
        ours = (each for each in cls.__mro__ if each.__module__.startswith("seizure_lightning."))
        return any(setting in vars(each) for each in ours)

    def make_network(self, shape: InputShape) -> nn.Module:
        """A module from (batch, channel, frame, bin) to two logits: interictal, preictal."""
        raise UserError(f"The model {type(self).__name__} has no network. Choose one that does.")

    def loss(self, batch: Batch) -> Tensor:
        return weighted_cross_entropy(self(batch.x), batch)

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
            suited = " or ".join(_FEATURES_FOR[kind] for kind in self.accepts)
            raise UserError(
                f"The model {name} does not suit {_FEATURES_FOR.get(shape.kind, shape.kind)} "
                f"features. Set features to {suited}, or choose another model."
            )
        self.normaliser = Normaliser(
            shape.n_channels, 1 if shape.kind == "waveform" else shape.n_bins
        )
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

    @property
    def data(self) -> SeizureDataModule:
        data = getattr(self.trainer, "datamodule", None)
        if not isinstance(data, SeizureDataModule):
            raise UserError("Pass a SeizureDataModule to the Trainer as datamodule=.")
        return data

    def on_device(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        """For passes of our own, outside Lightning's loops."""
        return (batch.to(self.device) for batch in batches)

    def setup(self, stage: str) -> None:
        if self.shape is None and stage == "fit":
            self.build(self.data.shape)
            # On interictal windows alone, so that a preictal change is not scaled away.
            baseline = self.data.windows("train").of_class(0)
            self.normaliser.fit(each.x for each in baseline.batches(64, _NORMALISER_WINDOWS))

    def trained_parameters(self) -> Iterable[nn.Parameter]:
        return self.parameters()

    def configure_optimizers(self) -> OptimizerLRScheduler:
        choices: dict[str, tuple[Any, dict[str, Any]]] = {
            "adamw": (torch.optim.AdamW, {"fused": self.device.type in ("cpu", "cuda")}),
            "adam": (torch.optim.Adam, {}),
            "sgd": (torch.optim.SGD, {"momentum": 0.9}),
            "adagrad": (torch.optim.Adagrad, {}),
            "rmsprop": (torch.optim.RMSprop, {"alpha": 0.9}),
        }
        kind, extra = choices[self.optimizer]
        settings = {"lr": self.learning_rate, "weight_decay": self.weight_decay, **extra}
        optimizer = kind(self.trained_parameters(), **settings)
        if self.schedule == "constant":
            return optimizer
        epochs = max(self.trainer.max_epochs or 1, 1)
        return [optimizer], [torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, epochs)]

    def training_step(self, batch: Batch, batch_idx: int) -> Tensor | None:
        loss = self.loss(batch)
        self._losses.add(loss.reshape(1))
        return loss

    def on_train_epoch_end(self) -> None:
        if self._losses:
            loss, self._losses = self._losses.joined().float().mean(), Rows()
            self.log("train/loss", loss, prog_bar=True)
            if not loss < _DIVERGED_LOSS:
                raise diverged(f"the loss is {loss:g} in epoch {self.current_epoch}")

    def validation_step(self, batch: Batch, batch_idx: int) -> Tensor:
        logits = self(batch.x)
        loss = weighted_cross_entropy(logits, batch)
        self.log("val/loss", loss, prog_bar=True, batch_size=len(logits))
        return preictal_probability(logits)

    def test_step(self, batch: Batch, batch_idx: int) -> Tensor:
        return self.probability(batch.x)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        assert self.shape is not None
        checkpoint |= {"format": CHECKPOINT_FORMAT, "input_shape": self.shape._asdict()}

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        if checkpoint["format"] > CHECKPOINT_FORMAT:
            raise UserError("This checkpoint is from a later release. Upgrade seizure-lightning.")
        if self.shape is None:
            self.build(InputShape(**checkpoint["input_shape"]))


def preictal_probability(logits: Tensor) -> Tensor:
    return (logits[:, 1].float() - logits[:, 0].float()).sigmoid()


def weighted_cross_entropy(logits: Tensor, batch: Batch) -> Tensor:
    return (cross_entropy(logits.float(), batch.label, reduction="none") * batch.weight).mean()


def diverged(symptom: str) -> FoldError:
    return FoldError(f"training diverged: {symptom}. Lower model.learning_rate.")
