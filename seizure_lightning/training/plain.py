"""Training a user's own LightningModule as it is, inside a Predictor that scores and stores it."""

from typing import Any

from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.utilities.model_helpers import is_overridden
from torch import Tensor

from seizure_lightning.data.windows import Batch
from seizure_lightning.training.predictor import (
    Predictor,
    preictal_probability,
    weighted_cross_entropy,
)
from seizure_lightning.training.rows import Rows


class Host(Callback):
    """The Trainer runs the module itself, so all its hooks work. This stands at its side.

    It turns each batch into a normalised `(x, y)`, gives EventMetrics the probabilities, and logs
    train/loss and val/loss unless the module does.
    """

    def __init__(self, model: Predictor, module: LightningModule) -> None:
        self._model = model
        self._batch: Batch | None = None
        self._losses = {"train/loss": Rows(), "val/loss": Rows()}
        self._ours: dict[str, bool] = {}
        if not is_overridden("validation_step", module):
            vars(module)["validation_step"] = _nothing

    def on_fit_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        dtype: Any = pl_module.dtype
        self._model.normaliser.to(pl_module.device, dtype)
        theirs = pl_module.on_before_batch_transfer

        def as_pair(batch: Any, dataloader_idx: int) -> Any:
            self._batch = batch = self._model.augmented(batch) if trainer.training else batch
            x = self._model.module_input(batch.x)
            return theirs((x, batch.label), dataloader_idx)

        vars(pl_module)["on_before_batch_transfer"] = as_pair

    def on_train_batch_end(self, trainer: Trainer, _: Any, outputs: Any, *__: Any) -> None:
        if outputs and isinstance(loss := outputs.get("loss"), Tensor):
            self._losses["train/loss"].add(loss.reshape(1) * trainer.accumulate_grad_batches)

    def on_validation_batch_end(self, trainer: Trainer, pl_module: Any, *_: Any, **__: Any) -> None:
        batch = self._batch
        assert batch is not None
        with trainer.precision_plugin.forward_context():
            logits = self._model.logits(batch)
        self._losses["val/loss"].add(weighted_cross_entropy(logits, batch).expand(len(logits)))
        vars(pl_module)["_judged"] = (preictal_probability(logits), batch)

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._log("train/loss", trainer, pl_module)

    def on_validation_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._log("val/loss", trainer, pl_module)

    def teardown(self, trainer: Trainer, pl_module: LightningModule, stage: str) -> None:
        self._model.normaliser.cpu()
        for name in ("validation_step", "on_before_batch_transfer", "_judged"):
            vars(pl_module).pop(name, None)

    def _log(self, name: str, trainer: Trainer, module: LightningModule) -> None:
        losses, self._losses[name] = self._losses[name], Rows()
        if losses and self._ours.setdefault(name, name not in trainer.callback_metrics):
            module.log(name, losses.joined().float().mean(), prog_bar=True)


def _nothing(*_: Any) -> None:
    """Lightning validates only a module that has a validation_step."""
