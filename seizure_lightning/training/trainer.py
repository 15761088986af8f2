"""A Trainer from the `trainer` settings, with outputs of its own for each fold."""

import logging
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, Trainer
from lightning.fabric.plugins.environments import LightningEnvironment
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch.callbacks import (
    Checkpoint,
    DeviceStatsMonitor,
    LearningRateMonitor,
    ModelCheckpoint,
    OnExceptionCheckpoint,
    ProgressBar,
)
from lightning.pytorch.loggers import CSVLogger, MLFlowLogger, TensorBoardLogger, WandbLogger

from seizure_lightning.errors import UserError

_EXPECTED_WARNINGS = (
    ".*does not have many workers",  # a batch is a copy from a memory map; workers would add one
    ".*configure_optimizers` returned `None`",  # the classical models
    ".*isinstance\\(treespec, LeafSpec\\)",  # between Lightning and torch
    ".*`srun` command is available",  # a fold is one process
    ".*Checkpoint directory .* exists and is not empty",  # a resumed fold's own
    ".*You have overridden `on_before_batch_transfer`",  # for a plain module
    ".*Trying to infer the `batch_size`",  # from a plain module's x, which is right
)


def listed(value: Any) -> list[Any]:
    """Trainer takes one callback or logger, or several."""
    return list(value) if isinstance(value, list | tuple) else [value] if value else []


def make_trainer(settings: Mapping[str, Any], callbacks: Sequence[Callback] = ()) -> Trainer:
    """One fold runs on one device; executors share out the rest."""
    theirs = listed(settings.get("callbacks"))
    # Under srun or torchrun Lightning takes this process for one of many, whose loggers are mute.
    environment = LightningEnvironment()
    environment.set_global_rank(0)
    arguments: dict[str, Any] = {
        "devices": 1,
        "num_sanity_val_steps": 0,
        "enable_model_summary": False,
        "enable_progress_bar": any(isinstance(each, ProgressBar) for each in theirs),
        **settings,
        "callbacks": [*callbacks, *theirs],
        "enable_checkpointing": bool(settings.get("enable_checkpointing"))
        or any(isinstance(each, Checkpoint) for each in theirs),
        "logger": _loggers(settings),
        "plugins": [environment],  # or Lightning would take over SLURM's signals
    }
    if settings.get("precision") == "16-true":
        raise UserError(
            "trainer.precision is 16-true, in which the optimisers' small numbers become 0 and "
            "training diverges. Use 16-mixed or bf16-mixed."
        )
    try:
        trainer = Trainer(**arguments)
    except (MisconfigurationException, ValueError, RuntimeError, ImportError) as error:
        raise UserError(f"trainer: {error}") from error
    if trainer.world_size > 1:
        raise UserError(
            "A fold trains on one device. Leave trainer.devices at 1, and set executor to "
            "Processes or Slurm to use more."
        )
    return trainer


def _loggers(settings: Mapping[str, Any]) -> Any:
    loggers = listed(settings.get("logger"))
    if any(isinstance(each, WandbLogger) for each in loggers):
        raise UserError(
            "trainer.logger has a WandbLogger, which would put all folds into one run. Take it "
            "out and set tracking.mode: each fold then gets a W&B run with all that is logged."
        )
    monitors = LearningRateMonitor | DeviceStatsMonitor
    needed = any(isinstance(each, monitors) for each in listed(settings.get("callbacks")))
    if loggers == [True] or (needed and not loggers):
        return CSVLogger(settings.get("default_root_dir") or ".", name="")
    return loggers or False


def give_own_outputs(trainer: Trainer, name: str) -> None:
    """Settings name one place for a whole run. Under it, this training gets the folder `name`."""
    own = Path(trainer.default_root_dir) / name
    for logger in trainer.loggers:  # these have no public way to rename a run that has not begun
        if isinstance(logger, CSVLogger | TensorBoardLogger):
            first = name if logger._version is None else f"{logger._version}/{name}"
            for attempt in count(1):  # CSVLogger would delete what an interrupted fold logged
                logger._version = first if attempt == 1 else f"{first}-{attempt}"
                if not Path(logger.log_dir).exists():
                    break
        elif isinstance(logger, MLFlowLogger):
            logger._run_name = f"{logger._run_name} {name}" if logger._run_name else name
    for saver in trainer.checkpoint_callbacks:
        if isinstance(saver, ModelCheckpoint):
            saver.dirpath = str(
                Path(saver.dirpath) / name if saver.dirpath else own / "checkpoints"
            )
        elif isinstance(saver, OnExceptionCheckpoint):  # or the next fold would resume from it
            saver.dirpath = Path(saver.dirpath) / name
    profiler = trainer.profiler  # type: ignore[attr-defined]
    profiler.dirpath = Path(profiler.dirpath) / name if profiler.dirpath else own
    if type(profiler).__name__ != "PassThroughProfiler":
        profiler.filename = profiler.filename or "profile"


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


@contextmanager
def working_kernels(trainer: Trainer) -> Iterator[None]:
    """Without oneDNN where it lacks bfloat16: torch would hand it an LSTM all the same."""
    onednn: Any = torch.backends.mkldnn
    was_enabled, device = onednn.enabled, trainer.strategy.root_device
    if trainer.precision != "bf16-mixed" or device.type != "cpu" or not onednn.is_available():
        yield
        return
    onednn.enabled = was_enabled and torch.ops.mkldnn._is_mkldnn_bf16_supported()
    try:
        yield
    finally:
        onednn.enabled = was_enabled
