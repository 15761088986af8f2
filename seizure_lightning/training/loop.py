"""Training and prediction that give the same result however often they are interrupted."""

import logging
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from math import inf
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer
from lightning.fabric.plugins.environments import LightningEnvironment
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch.callbacks import EarlyStopping

from seizure_lightning.errors import UserError
from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.files.atomic import atomic, remove_scratch, write_text
from seizure_lightning.files.identity import checksum, seed_from
from seizure_lightning.training.datamodule import Part, SeizureDataModule
from seizure_lightning.training.metrics import EventMetrics
from seizure_lightning.training.predictor import Predictor

SAVE_EVERY_S = 30.0
_EXPECTED_WARNINGS = (
    ".*does not have many workers",  # a batch is a copy from a memory map; workers would add one
    ".*configure_optimizers` returned `None`",  # the classical models
    ".*isinstance\\(treespec, LeafSpec\\)",  # between Lightning and torch
    ".*`srun` command is available",  # a fold is one process
)


def make_trainer(settings: Mapping[str, Any], callbacks: Sequence[Callback] = ()) -> Trainer:
    """One fold runs on one device; executors share out the rest."""
    arguments: dict[str, Any] = {
        "devices": 1,
        "num_sanity_val_steps": 0,
        "enable_model_summary": False,
    }
    arguments |= settings
    theirs = arguments.get("callbacks") or []
    arguments["callbacks"] = [*callbacks, *(theirs if isinstance(theirs, list) else [theirs])]
    try:
        trainer = Trainer(
            **arguments,
            logger=False,
            enable_checkpointing=False,
            plugins=[LightningEnvironment()],  # or Lightning would take over SLURM's signals
        )
    except (MisconfigurationException, ValueError, RuntimeError) as error:
        raise UserError(f"trainer: {error}") from error
    if trainer.world_size > 1:
        raise UserError(
            "A fold trains on one device. Leave trainer.devices at 1, and set executor to "
            "Processes or Slurm to use more."
        )
    return trainer


@contextmanager
def quiet_lightning() -> Iterator[None]:
    """Without the banners that each Trainer prints, and the advice that does not apply."""
    loggers = [logging.getLogger(f"lightning.{name}") for name in ("pytorch", "fabric")]
    levels = [logger.level for logger in loggers]
    try:
        with warnings.catch_warnings():
            for message in _EXPECTED_WARNINGS:
                warnings.filterwarnings("ignore", message)
            for logger in loggers:
                logger.setLevel(logging.WARNING)
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


@quiet_lightning()
def train(
    model: Predictor,
    data: SeizureDataModule,
    settings: Mapping[str, Any],
    progress: Path,
    callbacks: Sequence[Callback] = (),
    *,
    logs: Path | None = None,
    label: str = "",
) -> None:
    """Leave `model` with the weights of its best epoch. `progress` holds unfinished training."""
    saver = SaveProgress(progress)
    ours: list[Callback] = [KeepBest(), SeedEachEpoch(data.seed), saver]
    if model.patience is not None:
        patience = max(model.patience, 1)
        ours.append(EarlyStopping("val/loss", patience=patience, strict=False, check_finite=False))
    trainer = make_trainer(
        {**settings, "default_root_dir": logs or progress.parent}, [*callbacks, *ours]
    )
    torch.manual_seed(data.seed)
    try:
        trainer.fit(model, datamodule=data, ckpt_path=saver.sound_file(), weights_only=True)
    except MisconfigurationException as error:
        raise UserError(f"trainer: {error}") from error
    model.eval()


@quiet_lightning()
def predict(
    model: Predictor,
    data: SeizureDataModule,
    part: Part,
    rule: AlarmRule,
    settings: Mapping[str, Any],
) -> Predictions:
    """Every window of the part, in full precision, whatever limits training had."""
    if not len(data.windows(part)):
        return Predictions.join([])
    metrics = EventMetrics(rule)
    kept = ("accelerator", "devices", "enable_progress_bar")
    trainer = make_trainer({key: settings[key] for key in kept if key in settings}, [metrics])
    (trainer.test if part == "test" else trainer.validate)(model, datamodule=data, verbose=False)
    return metrics.predictions[part]


@quiet_lightning()
def device_for(settings: Mapping[str, Any]) -> torch.device:
    return make_trainer(settings).strategy.root_device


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
    """Saves at the end of an epoch, once enough work has gathered to be worth the time."""

    def __init__(self, path: Path) -> None:
        self.path, self._sum = path, path.with_suffix(".sum")
        self._saved_at = time.monotonic()
        remove_scratch(path.parent, path.name)

    def sound_file(self) -> Path | None:
        saved = self._sum.read_text(errors="replace") if self._sum.exists() else ""
        return self.path if saved == checksum(self.path) else None

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        last = trainer.should_stop or trainer.current_epoch + 1 == trainer.max_epochs
        if not last and time.monotonic() - self._saved_at >= SAVE_EVERY_S:
            with atomic(self.path) as scratch:
                trainer.save_checkpoint(scratch, weights_only=False)
            write_text(self._sum, checksum(self.path) or "")
            self._saved_at = time.monotonic()

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self.path.unlink(missing_ok=True)
        self._sum.unlink(missing_ok=True)
