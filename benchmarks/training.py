"""A Set Transformer step beside the same one through nn.MultiheadAttention."""

from collections.abc import Iterator
from copy import deepcopy
from functools import partial
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import cross_entropy

from benchmarks.timing import Row, faster, medians
from seizure_lightning.models import SetTransformer
from seizure_lightning.models.set_transformer import PoolingBlock
from seizure_lightning.training import InputShape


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
