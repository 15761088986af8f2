"""The callbacks that make training keep its best epoch, record each, and resume."""

import logging
import time
from collections.abc import Callable
from math import inf, isfinite
from pathlib import Path
from typing import Any

import numpy as np
import torch
from lightning import Callback, LightningModule, Trainer
from lightning_utilities.core.apply_func import apply_to_collection

from seizure_lightning import progress
from seizure_lightning.files.atomic import remove_scratch, write_bytes, write_text
from seizure_lightning.files.identity import checksum, seed_from
from seizure_lightning.training.checkpoints import as_weights

log = logging.getLogger(__name__)


class KeepBest(Callback):
    """Ends training with the weights of the epoch that had the lowest validation loss."""

    def __init__(self) -> None:
        self._best: dict[str, Any] = {"loss": inf, "weights": None}

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        loss = float(trainer.callback_metrics.get("val/loss", inf))
        if loss < self._best["loss"] and not trainer.sanity_checking:
            weights = {key: x.to("cpu", copy=True) for key, x in pl_module.state_dict().items()}
            self._best = {"loss": loss, "weights": weights}

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if self._best["weights"]:
            pl_module.load_state_dict(self._best["weights"])

    def state_dict(self) -> dict[str, Any]:
        return self._best

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self._best = state_dict


class SeedEachEpoch(Callback):
    """Makes dropout depend on the epoch alone, so a resumed run draws what a whole one would."""

    def __init__(self, seed: int) -> None:
        self.seed = seed

    def on_train_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        torch.manual_seed(seed_from(self.seed, trainer.current_epoch))


class SaveProgress(Callback):
    """Saves between two epochs, once enough work has gathered to be worth the time."""

    def __init__(self, path: Path, every_s: float = 30.0) -> None:
        self.path, self._sum, self._every_s = path, path.with_suffix(".sum"), every_s
        self._saved_at, self._position = time.monotonic(), dict[str, Any]()
        remove_scratch(path.parent, path.name)

    def sound_file(self) -> Path | None:
        saved = self._sum.read_text(errors="replace") if self._sum.exists() else ""
        return self.path if saved == checksum(self.path) else None

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if time.monotonic() - self._saved_at >= self._every_s:
            state = trainer._checkpoint_connector.dump_checkpoint(weights_only=True)
            self._position = {name: state[name] for name in ("epoch", "global_step", "loops")}

    def on_train_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        """Only now have early stopping and plateau schedules had their turn."""
        if self._position:
            self._save(trainer._checkpoint_connector.dump_checkpoint(False) | self._position)
            self._position, self._saved_at = {}, time.monotonic()

    def _save(self, state: dict[str, Any]) -> None:
        """Only what loads as weights. The module is made anew, so its settings are not needed."""
        state = {name: x for name, x in state.items() if "hyper_param" not in name}
        state.pop("hparams_type", None)
        if content := as_weights(apply_to_collection(state, np.generic, np.generic.item)):
            write_bytes(self.path, content)
            write_text(self._sum, checksum(self.path) or "")
        else:
            self._every_s = inf
            log.warning(
                "The state of this training holds objects that we do not unpickle, so it is not "
                "saved as it goes. If it is interrupted, it starts again from its first epoch."
            )

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self.path.unlink(missing_ok=True)
        self._sum.unlink(missing_ok=True)


class LogEpochs(Callback):
    """Hands each epoch's losses and validation scores to `send`. A NaN is left out."""

    def __init__(self, send: Callable[[dict[str, float]], None]) -> None:
        self._send = send
        self._epoch: int | None = None

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        # The module logs train/loss after this hook, so the epoch is sent when the next begins.
        self._epoch = trainer.current_epoch

    def on_train_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if self._epoch is not None:
            metrics = {key: float(value) for key, value in trainer.callback_metrics.items()}
            defined = {key: value for key, value in metrics.items() if isfinite(value)}
            self._send({"epoch": self._epoch} | defined)
        self._epoch = None

    on_train_end = on_train_epoch_start


class MoveBar(Callback):
    """Tells the run's bar how far this training has come."""

    def on_train_batch_end(
        self, trainer: Trainer, pl_module: LightningModule, outputs: Any, batch: Any, batch_idx: int
    ) -> None:
        epochs = trainer.current_epoch + (batch_idx + 1) / trainer.num_training_batches
        progress.reach(epochs / max(trainer.max_epochs or 1, epochs))
