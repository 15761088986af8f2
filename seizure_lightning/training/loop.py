"""Training and prediction that give the same result however often they are interrupted."""

import re
import signal
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch.callbacks import EarlyStopping, StochasticWeightAveraging, WeightAveraging
from lightning.pytorch.core.hooks import DataHooks, ModelHooks
from lightning.pytorch.utilities.exceptions import SIGTERMException

from seizure_lightning.data.datamodule import Part, SeizureDataModule
from seizure_lightning.errors import UserError
from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.files.identity import file_name
from seizure_lightning.training.augment import Augmentation
from seizure_lightning.training.callbacks import KeepBest, SaveProgress, SeedEachEpoch
from seizure_lightning.training.metrics import EventMetrics, checked_predictions
from seizure_lightning.training.plain import Host
from seizure_lightning.training.predictor import Predictor
from seizure_lightning.training.rows import gather
from seizure_lightning.training.trainer import (
    give_own_outputs,
    listed,
    make_trainer,
    quiet_lightning,
    working_kernels,
)

SAVE_EVERY_S = 30.0
_WATCHERS = ("callbacks", "logger", "profiler", "enable_checkpointing")
_OF_GRADIENTS = ("gradient_clip_val", "gradient_clip_algorithm", "accumulate_grad_batches")
_HOOKS = [
    *("setup", "training_step", "validation_step", "test_step"),
    *(name for name in (*vars(ModelHooks), *vars(DataHooks)) if name.startswith(("on_", "trans"))),
]
_PREDICTION_HOOKS = [name for name in _HOOKS if re.search("setup|validation|test|transfer", name)]


def train(
    model: Predictor,
    data: SeizureDataModule,
    settings: Mapping[str, Any],
    progress: Path,
    callbacks: Sequence[Callback] = (),
    *,
    logs: Path | None = None,
    label: str = "",
    augment: Sequence[Augmentation] = (),
) -> None:
    """Leave `model` with the weights of its best epoch. `progress` holds unfinished training.

    Loggers, checkpoints and profiles get a folder or a run that is named after `label` and
    `progress`, under `logs` unless they name a place. A model that has no epochs is fitted without
    a Trainer, and so without `callbacks`, unless the settings have something that watches one.
    """
    torch.default_generator.manual_seed(data.seed)
    model.augment_with(augment, data.shape)
    if not _overrides(model, ["setup"]):
        with model.working_on(data):
            model.prepare(data)  # before callbacks that copy the model, as weight averaging does
    if not model.trains_in_epochs:
        if not any(settings.get(key) for key in _WATCHERS) and not _overrides(model, _HOOKS):
            with model.working_on(data):
                model.eval().fit_at_once(data)
            return
        settings = {k: x for k, x in settings.items() if k not in (*_OF_GRADIENTS, "precision")}
    module, saver = model.trained_module(), SaveProgress(progress, SAVE_EVERY_S)
    ours = [*callbacks, *_choosers(model, settings), SeedEachEpoch(data.seed), saver]
    if module is not model:
        ours.insert(0, Host(model, module))
    batches = len(data.train_dataloader())
    arguments = {"log_every_n_steps": min(batches, 50), **settings}
    with quiet_lightning():
        trainer = make_trainer(arguments | {"default_root_dir": logs or progress.parent}, ours)
        give_own_outputs(trainer, file_name(f"{label} {progress.stem}".strip().replace(" ", "_")))
        for logger in trainer.loggers:
            logger.log_hyperparams({"fold": label, "model": type(module).__name__})
        _run(trainer, trainer.fit, module, data, ckpt_path=saver.sound_file(), weights_only=True)
    if trainer.precision in ("64-true", "bf16-true"):
        model.float()
    model.eval()


def predict(
    model: Predictor,
    data: SeizureDataModule,
    part: Part,
    rule: AlarmRule,
    settings: Mapping[str, Any],
) -> Predictions:
    """Every window of the part, in full precision, whatever limits training had."""
    windows = data.windows(part)
    if not len(windows):
        return Predictions.join([])
    if _overrides(model, _PREDICTION_HOOKS):
        return _predict_with_hooks(model, data, part, rule, settings)
    model.to(device_for(_placement(settings))).eval()
    with torch.inference_mode(), model.working_on(data):
        found = gather(map(model.probability_of, model.batches(data, part)))
    start_s = windows.places.start_s
    return checked_predictions(start_s, start_s + data.shape.length_s, found.float().cpu().numpy())


def device_for(settings: Mapping[str, Any]) -> torch.device:
    """Also refuses what a Trainer would."""
    plain = all(isinstance(x, str | int | float | None) for x in settings.values())
    return (_device if plain else _device.__wrapped__)(tuple(settings.items()))


@lru_cache(maxsize=64)
def _device(settings: tuple[tuple[str, Any], ...]) -> torch.device:
    with quiet_lightning():
        return make_trainer(dict(settings)).strategy.root_device


def _overrides(model: Predictor, hooks: Sequence[str]) -> bool:
    """A subclass's own steps and hooks need a Trainer to call them."""
    return any(getattr(type(model), name) is not getattr(Predictor, name) for name in hooks)


def _placement(settings: Mapping[str, Any]) -> dict[str, Any]:
    kept = ("accelerator", "devices", "strategy", "deterministic", "enable_progress_bar")
    return {key: settings[key] for key in kept if key in settings}


def _choosers(model: Predictor, settings: Mapping[str, Any]) -> list[Callback]:
    """What decides the final weights, unless the user's own averaging or stopping does."""
    theirs = listed(settings.get("callbacks"))
    if any(isinstance(each, StochasticWeightAveraging | WeightAveraging) for each in theirs):
        return []
    stoppers = (each for each in theirs if isinstance(each, EarlyStopping))
    if model.patience is None or any(each.monitor == "val/loss" for each in stoppers):
        return [KeepBest()]
    patience = max(model.patience, 1)
    return [
        KeepBest(),
        EarlyStopping("val/loss", patience=patience, strict=False, check_finite=False),
    ]


@quiet_lightning()
def _predict_with_hooks(
    model: Predictor,
    data: SeizureDataModule,
    part: Part,
    rule: AlarmRule,
    settings: Mapping[str, Any],
) -> Predictions:
    metrics = EventMetrics(rule)
    trainer = make_trainer(_placement(settings), [metrics])
    _run(trainer, trainer.test if part == "test" else trainer.validate, model, data, verbose=False)
    return metrics.predictions["test" if part == "test" else "val"]


def _run(
    trainer: Trainer,
    stage: Callable[..., object],
    module: LightningModule,
    data: SeizureDataModule,
    **arguments: Any,
) -> None:
    try:
        with working_kernels(trainer):
            stage(module, datamodule=data, **arguments)
    except MisconfigurationException as error:
        raise UserError(f"trainer: {error}") from error
    except RuntimeError as error:
        if "Early stopping conditioned on metric" not in str(error):
            raise
        raise UserError(f"trainer.callbacks: {error}") from error
    except SIGTERMException:
        pass
    if trainer.received_sigterm:  # Lightning exits with 0, or goes on if no step was left
        raise SystemExit(128 + signal.SIGTERM)
