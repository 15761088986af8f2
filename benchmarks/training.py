"""A Set Transformer step, and the speed of `fit` beside a bare loop."""

import time
from collections.abc import Iterator
from copy import deepcopy
from functools import partial
from pathlib import Path
from typing import Any

import torch
from lightning import Callback
from torch import Tensor, nn
from torch.nn.functional import cross_entropy

from benchmarks.timing import Row, faster, medians, simulated
from seizure_lightning.experiment.experiment import Experiment
from seizure_lightning.experiment.planning import plan_experiment
from seizure_lightning.models.set_transformer import PoolingBlock
from seizure_lightning.training import EventMetrics, InputShape, SetTransformer, loop

EPOCHS = 6


class StockBlock(nn.Module):
    """A PoolingBlock's function and weights, through nn.MultiheadAttention."""

    def __init__(self, block: PoolingBlock) -> None:
        super().__init__()
        self.block, inputs = block, block.key.in_features
        self.attention: Any = nn.MultiheadAttention(
            block.key.out_features, block.heads, kdim=inputs, vdim=inputs, batch_first=True
        )
        layers = (block.query, block.key, block.value)
        for name, layer in zip("qkv", layers, strict=True):
            setattr(self.attention, f"{name}_proj_weight", layer.weight)
        self.attention.in_proj_bias.data = torch.cat([layer.bias for layer in layers])
        self.attention.out_proj = block.output

    def forward(self, items: Tensor) -> Tensor:
        block, query = self.block, self.block.kernel.expand(len(items), 1, -1)
        attended = self.attention(query, items, items, need_weights=False)[0]
        hidden = block.first_norm(block.kernel + attended[:, 0])
        return block.second_norm(hidden + block.feed_forward(hidden).relu())


def step(network: nn.Module, optimizer: torch.optim.Optimizer, x: Tensor, y: Tensor) -> None:
    optimizer.zero_grad()
    cross_entropy(network(x), y).backward()
    optimizer.step()


def set_transformer_step(folder: Path) -> Iterator[Row]:
    ours: Any = SetTransformer().make_network(InputShape(18, 19, 44))
    stock = deepcopy(ours)
    stock.temporal.summary = StockBlock(stock.temporal.summary)
    stock.channels = StockBlock(stock.channels)
    x, y = torch.randn(256, 18, 19, 44), torch.randint(2, (256,))
    torch.testing.assert_close(ours(x), stock(x))
    steps = [
        partial(step, each, torch.optim.AdamW(each.parameters(), fused=True), x, y)
        for each in (stock, ours)
    ]
    theirs, mine = medians(*steps, repeats=30)
    yield faster("Set Transformer training step, equal outputs", theirs, mine, 5)


class Race(Callback):
    """Times each epoch of `fit`, and after it the same work in a bare loop on tensors in memory."""

    def __init__(
        self, experiment: Experiment, data: Any, train_batches: int, val_batches: int
    ) -> None:
        model = experiment.model()
        model.build(data.shape)
        self.network, self.size = model.network, data.batch_size
        self.optimizer: Any = (
            torch.optim.SGD(self.network.parameters(), 1e-3, momentum=0.9, weight_decay=5e-5)
            if model.optimizer == "sgd"
            else torch.optim.AdamW(self.network.parameters(), fused=True)
        )
        self.train, self.val = (
            next(data.windows(part).batches(count * self.size, count * self.size))
            for part, count in (("train", train_batches), ("val", val_batches))
        )
        for batch in (self.train, self.val):
            batch.x.sub_(batch.x.mean(dim=(0, 2), keepdim=True))
        self.fit_s: list[float] = []
        self.bare_s: list[float] = []
        self._start = 0.0

    def on_train_epoch_start(self, *_: Any) -> None:
        if self._start:
            self.fit_s.append(time.perf_counter() - self._start)
            start = time.perf_counter()
            self._bare_epoch()
            self.bare_s.append(time.perf_counter() - start)
        self._start = time.perf_counter()

    def _bare_epoch(self) -> None:
        self.network.train()
        for index in torch.randperm(len(self.train.x)).split(self.size):
            step(self.network, self.optimizer, self.train.x[index], self.train.label[index])
        self.network.eval()
        with torch.no_grad():
            for x, y in zip(
                self.val.x.split(self.size), self.val.label.split(self.size), strict=True
            ):
                cross_entropy(self.network(x), y)


def throughput(folder: Path) -> Iterator[Row]:
    for name, config, batches, target in (
        ("B2-ViT at the paper's size", "b2vit_chbmit", (4, 1), 0.85),
        ("B2-ViT at the demo's size", "b2vit_demo", (10, 2), None),
        ("Set Transformer", "set_transformer_chbmit", (30, 10), 0.7),
    ):
        experiment = simulated(folder, config, {"model.patience": None})
        data = experiment.datamodule(plan_experiment(experiment)[0], 0)
        race = Race(experiment, data, *batches)
        settings = {"max_epochs": EPOCHS + 1, "enable_progress_bar": False}
        settings |= {"limit_train_batches": batches[0], "limit_val_batches": batches[1]}
        loop.train(experiment.model(), data, settings, folder / "progress", [race, EventMetrics()])
        bare, ours = (
            len(race.train.x) / sorted(times[1:])[EPOCHS // 2 - 1]
            for times in (race.bare_s, race.fit_s)
        )
        cells = (f"{bare:,.0f}/s", f"{ours:,.0f}/s", f"{ours / bare:.2f}", str(target or "none"))
        yield Row(f"`fit`, windows a second: {name}", *cells)
