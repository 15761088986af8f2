"""Gated transformer towers: three in Yan et al. (2022), two in the GTN of Liu et al. (2021)."""

from collections.abc import Sequence

import torch
from einops import rearrange
from torch import Tensor, nn

from seizure_lightning.models.attention import SelfAttention

_TOKENS = {
    "time": "batch channel frame bin -> batch frame (channel bin)",
    "channel": "batch channel frame bin -> batch channel (frame bin)",
    "frequency": "batch channel frame bin -> batch bin (channel frame)",
}


class Encoder(nn.Module):
    """A post-norm transformer layer."""

    def __init__(
        self, width: int, heads: int, head_size: int, mlp_width: int, dropout: float
    ) -> None:
        super().__init__()
        self.attention = SelfAttention(width, heads, head_size, bias=True)
        self.mlp = nn.Sequential(
            nn.Linear(width, mlp_width), nn.ReLU(), nn.Linear(mlp_width, width)
        )
        self.dropout = nn.Dropout(dropout)
        self.first_norm, self.second_norm = nn.LayerNorm(width), nn.LayerNorm(width)

    def forward(self, tokens: Tensor) -> Tensor:
        tokens = self.first_norm(tokens + self.dropout(self.attention(tokens)[0]))
        return self.second_norm(tokens + self.dropout(self.mlp(tokens)))


class Tower(nn.Module):
    """Reads a window as a sequence along one axis. Channels have no order, so no position code."""

    positions: Tensor

    def __init__(self, axis: str, shape: Sequence[int], width: int, layers: list[Encoder]) -> None:
        super().__init__()
        self.pattern = _TOKENS[axis]
        _, self.n_tokens, n_inputs = rearrange(torch.empty(1, *shape), self.pattern).shape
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

    def __init__(
        self,
        n_channels: int,
        n_frames: int,
        n_bins: int,
        *,
        axes: Sequence[str],
        width: int,
        depth: int,
        heads: int,
        head_size: int,
        mlp_width: int,
        dropout: float,
    ) -> None:
        super().__init__()
        towers = [
            Tower(
                axis,
                (n_channels, n_frames, n_bins),
                width,
                [Encoder(width, heads, head_size, mlp_width, dropout) for _ in range(depth)],
            )
            for axis in axes
        ]
        self.towers = nn.ModuleList(towers)
        n_outputs = width * sum(tower.n_tokens for tower in towers)
        self.gate = nn.Linear(n_outputs, len(towers))
        self.classify = nn.Linear(n_outputs, 2)

    def forward(self, x: Tensor) -> Tensor:
        outputs, gates = self._gated(x)
        weighted = [output * gates[:, [tower]] for tower, output in enumerate(outputs)]
        return self.classify(torch.cat(weighted, dim=1))

    def explain(self, x: Tensor) -> dict[str, Tensor]:
        """In the order time, channel, frequency."""
        return {"gates": self._gated(x)[1]}

    def _gated(self, x: Tensor) -> tuple[list[Tensor], Tensor]:
        outputs = [tower(x) for tower in self.towers]
        return outputs, self.gate(torch.cat(outputs, dim=1)).softmax(dim=1)
