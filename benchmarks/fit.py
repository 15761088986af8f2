"""The speed of `fit` beside a bare loop, and of the input path beside the memory's own."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from functools import partial
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import numpy as np
import torch
from lightning import Callback, Trainer
from torch.nn.functional import cross_entropy

from benchmarks.timing import Median, Row, medians, ratio, simulated
from benchmarks.training import step
from seizure_lightning.data.datamodule import Part
from seizure_lightning.data.windows import BatchOrder
from seizure_lightning.experiment.experiment import Experiment
from seizure_lightning.experiment.planning import plan_experiment
from seizure_lightning.training import EventMetrics, SeizureDataModule, loop
from seizure_lightning.training.head import HeadedPredictor

TURNS = 5
QUICK = {"precision": "bf16-mixed"}
SAME_LOSS = 1.01
"""The quick settings have reached the bare loop's validation loss when they are within this."""


class Race(Callback):
    """Times each epoch of `fit`, and after it the same epoch in a bare float32 loop.

    That has the same first weights and the same batches, normalised beforehand and on the device.
    """

    def __init__(self, must_match: bool) -> None:
        self.must_match = must_match
        self.seconds: dict[str, list[float]] = {"fit": [], "bare": []}
        self.losses: dict[str, list[float]] = {"fit": [], "bare": []}
        self._start = 0.0

    def on_train_start(self, trainer: Trainer, model: Any) -> None:
        self.network, data = deepcopy(model.network), model.data
        self.optimizer: Any = (
            torch.optim.SGD(self.network.parameters(), model.learning_rate, momentum=0.9)
            if model.optimizer == "sgd"
            else torch.optim.AdamW(self.network.parameters(), model.learning_rate, fused=True)
        )
        self.optimizer.param_groups[0]["weight_decay"] = model.weight_decay
        wholes = (next(data.windows(x).batches(10**6)).to(model.device) for x in ("train", "val"))
        self.train, self.val = (each._replace(x=model.normaliser(each.x)) for each in wholes)
        self.order = BatchOrder(len(self.train.x), data.batch_size, data.seed)

    def on_train_epoch_start(self, trainer: Trainer, model: Any) -> None:
        if trainer.current_epoch:
            self.losses["fit"].append(float(trainer.callback_metrics["val/loss"]))
            self.seconds["fit"].append(time.perf_counter() - self._start)
        if 0 < trainer.current_epoch <= TURNS + 1:
            start = time.perf_counter()
            self.losses["bare"].append(self._bare_epoch(trainer.current_epoch - 1))
            self.seconds["bare"].append(time.perf_counter() - start)
        if trainer.current_epoch > TURNS and (self.epochs_needed() or not self.must_match):
            raise _Finished
        self._start = time.perf_counter()

    def epochs_needed(self) -> int | None:
        """For `fit` to reach the lowest validation loss of the bare loop."""
        bar = SAME_LOSS * min(self.losses["bare"])
        return next((k + 1 for k, loss in enumerate(self.losses["fit"]) if loss <= bar), None)

    def turns(self, side: str) -> Median:
        return Median(self.seconds[side][1 : TURNS + 1])  # the first epoch is the warm-up

    def _bare_epoch(self, epoch: int) -> float:
        self.network.train()
        self.order.set_epoch(epoch)
        for index in map(torch.from_numpy, self.order):
            step(self.network, self.optimizer, self.train.x[index], self.train.label[index])
        self.network.eval()
        with torch.no_grad():
            logits = torch.cat([self.network(x) for x in self.val.x.split(self.order.size)])
        errors = cross_entropy(logits, self.val.label, reduction="none")
        return float((errors * self.val.weight).mean())


class _Finished(Exception):
    """The race needs no more epochs."""


def first_fold(experiment: Experiment, batches: tuple[int, int] | None = None) -> SeizureDataModule:
    """With `batches`, training and validation keep only so many, evenly spread."""
    data = experiment.datamodule(plan_experiment(experiment)[0], 0)
    parts: tuple[Part, Part] = ("train", "val")
    for part, count in zip(parts, batches or (), strict=False):
        windows = data.windows(part)
        index = np.linspace(0, len(windows) - 1, count * data.batch_size).astype(int)
        data._windows[part] = windows.among(np.unique(index))
    return data


def race(
    folder: Path,
    config: str,
    batches: tuple[int, int],
    settings: Mapping[str, Any],
    must_match: bool = False,
    **changes: Any,
) -> Race:
    steady = {"model.patience": None, "model.schedule": "constant"}
    experiment = simulated(folder, config, steady | changes)
    model, found = experiment.model(), Race(must_match)
    settings = {"max_epochs": 2 * TURNS + 3, "enable_progress_bar": False, **settings}
    network = model.backbone() if isinstance(model, HeadedPredictor) else model
    with suppress(_Finished):
        data = first_fold(experiment, batches)
        loop.train(
            network, data, settings, Path(mkdtemp(dir=folder)) / "fit", [found, EventMetrics()]
        )
    return found


def _rates(found: Race) -> list[str]:
    return [f"{len(found.train.x) / found.turns(side):,.0f}/s" for side in ("bare", "fit")]


def throughput(folder: Path, **settings: Any) -> Iterator[Row]:
    for name, config, batches, target in (
        ("B2-ViT at the paper's size", "b2vit_chbmit", (4, 1), "0.95"),
        ("B2-ViT at the demo's size", "b2vit_demo", (10, 2), "0.9"),
        ("Set Transformer", "set_transformer_chbmit", (30, 10), "0.9"),
    ):
        found = race(folder, config, batches, settings)
        bare, ours = _rates(found)
        result = ratio(found.turns("bare"), found.turns("fit"))
        yield Row(f"`fit`, windows a second: {name}", bare, ours, result, target)


def quick(folder: Path, **settings: Any) -> Iterator[Row]:
    found = race(folder, "b2vit_chbmit", (4, 1), QUICK | settings, must_match=True)
    losses, needed = found.losses, found.epochs_needed()
    bar = SAME_LOSS * min(losses["bare"])
    epochs = {"bare": next(k + 1 for k, x in enumerate(losses["bare"]) if x <= bar), "fit": needed}
    counts = {side: count or len(losses[side]) for side, count in epochs.items()}
    bare, ours = (
        f"{rate}, loss {losses[side][count - 1]:.3f} in epoch {count}"
        for rate, (side, count) in zip(_rates(found), counts.items(), strict=True)
    )
    result = "the loss was not reached"
    if needed:
        times = [Median([x * n for x in found.turns(k).turns]) for k, n in counts.items()]
        result = ratio(times[0], times[1], "{:.2f}x")
    yield Row("The quick settings, to the same validation loss", bare, ours, result, "1.6x")


def input_path(folder: Path) -> Iterator[Row]:
    """Each limit copies as many float16 values, lying in order, into a buffer that is kept."""
    data = first_fold(simulated(folder, "b2vit_chbmit"))
    windows, loader = data.windows("train"), data.train_dataloader()
    in_order = torch.ones(len(windows), *data.shape[:3], dtype=torch.float16)

    def limit(kept: torch.Tensor) -> None:
        for piece in in_order.split(len(kept)):
            kept[: len(piece)].copy_(piece)

    for name, dtype, batches in (
        (
            "float16, to be sent to a device",
            torch.float16,
            lambda: map(windows.stored, loader.sampler),
        ),
        ("float32, for the CPU", torch.float32, lambda: iter(loader)),
    ):
        kept = torch.empty(data.batch_size, *data.shape[:3], dtype=dtype)
        ours = partial(_drain, batches)
        limit_s, ours_s = medians(partial(limit, kept), ours, repeats=9)
        cells = (f"{len(windows) / each:,.0f}/s" for each in (limit_s, ours_s))
        work = f"The input path alone, windows a second: {name}"
        yield Row(work, next(cells), next(cells), ratio(limit_s, ours_s), "20,000/s, or 1")


def _drain(batches: Callable[[], Iterator[Any]]) -> None:
    deque(batches(), maxlen=1)
