"""Gated transformer towers: three in Yan et al. (2022), two in the GTN of Liu et al. (2021)."""

from dataclasses import dataclass
from typing import Any, ClassVar

import torch
from einops import rearrange
from torch import Tensor, nn

from seizure_lightning.data.datamodule import SeizureDataModule
from seizure_lightning.data.windows import InputShape
from seizure_lightning.models.attention import SelfAttention
from seizure_lightning.training.predictor import Optimizer, Predictor

_TOKENS = {
    "time": "batch channel frame bin -> batch frame (channel bin)",
    "channel": "batch channel frame bin -> batch channel (frame bin)",
    "frequency": "batch channel frame bin -> batch bin (channel frame)",
}


class Encoder(nn.Module):
    """A post-norm transformer layer."""

    def __init__(self, model: "ThreeTower") -> None:
        super().__init__()
        width, hidden = model.width, model.mlp_width
        self.attention = SelfAttention(width, model.heads, model.head_size, bias=True)
        self.mlp = nn.Sequential(nn.Linear(width, hidden), nn.ReLU(), nn.Linear(hidden, width))
        self.dropout = nn.Dropout(model.dropout)
        self.first_norm, self.second_norm = nn.LayerNorm(width), nn.LayerNorm(width)

    def forward(self, tokens: Tensor) -> Tensor:
        tokens = self.first_norm(tokens + self.dropout(self.attention(tokens)[0]))
        return self.second_norm(tokens + self.dropout(self.mlp(tokens)))


class Tower(nn.Module):
    """Reads a window as a sequence along one axis. Channels have no order, so no position code."""

    positions: Tensor

    def __init__(self, axis: str, shape: InputShape, model: "ThreeTower") -> None:
        super().__init__()
        layers = [Encoder(model) for _ in range(model.depth)]
        self.pattern, width = _TOKENS[axis], model.width
        _, self.n_tokens, n_inputs = rearrange(torch.empty(1, *shape[:3]), self.pattern).shape
        self.embed = nn.Linear(n_inputs, width)
        self.layers = nn.Sequential(*layers)
        feature = torch.arange(width)
        angles = torch.arange(self.n_tokens)[:, None] / 10_000 ** (feature // 2 * 2 / width)
        code = torch.where(feature % 2 == 0, angles.sin(), angles.cos())
        self.register_buffer("positions", code * (axis != "channel"), persistent=False)

    def forward(self, x: Tensor) -> Tensor:
        return self.layers(self.embed(rearrange(x, self.pattern)) + self.positions).flatten(1)


class GatedTowers(nn.Module):
    """Eq. 4 to 6 of Yan et al.: a softmax gate weighs the towers' flattened outputs."""

    def __init__(self, shape: InputShape, model: "ThreeTower") -> None:
        super().__init__()
        towers = [Tower(axis, shape, model) for axis in model.axes]
        self.towers = nn.ModuleList(towers)
        n_outputs = model.width * sum(tower.n_tokens for tower in towers)
        self.gate = nn.Linear(n_outputs, len(towers))
        self.classify = nn.Linear(n_outputs, 2)

    def forward(self, x: Tensor) -> Tensor:
        outputs, gates = self._gated(x)
        weighted = [output * gates[:, tower, None] for tower, output in enumerate(outputs)]
        return self.classify(torch.cat(weighted, dim=1))

    def explain(self, x: Tensor) -> dict[str, Tensor]:
        """In the order time, channel, frequency."""
        return {"gates": self._gated(x)[1]}

    def _gated(self, x: Tensor) -> tuple[list[Tensor], Tensor]:
        outputs = [tower(x) for tower in self.towers]
        return outputs, self.gate(torch.cat(outputs, dim=1)).softmax(dim=1)


@dataclass(eq=False, repr=False, kw_only=True)
class ThreeTower(Predictor):
    """Transformers over time, channels and frequency, joined by a gate.

    Args:
        width: The size of a token.
        depth: Layers in each tower.
        heads: Attention heads.
        head_size: The size of each head.
        mlp_width: The hidden size of each layer's MLP.
        dropout: After attention and after each MLP.
    """

    width: int = 512
    depth: int = 8
    heads: int = 8
    head_size: int = 8
    mlp_width: int = 1024
    dropout: float = 0.2
    optimizer: Optimizer = "adagrad"
    learning_rate: float = 1e-4
    patience: int | None = None

    axes: ClassVar[tuple[str, ...]] = ("time", "channel", "frequency")

    def make_network(self, shape: InputShape) -> nn.Module:
        return GatedTowers(shape, self)

    def provenance(self, data: SeizureDataModule) -> dict[str, Any]:
        return {"towers": list(self.axes)}


@dataclass(eq=False, repr=False, kw_only=True)
class Gtn(ThreeTower):
    """The gated transformer network: the towers over time and channels alone."""

    axes = ("time", "channel")
