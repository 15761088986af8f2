"""The vision transformer over channels, with broad attention (Shi and Liu 2024, Algorithm 1)."""

from dataclasses import dataclass
from typing import Literal

import torch
from einops import rearrange, reduce, repeat
from torch import Tensor, nn

from seizure_lightning.data.windows import InputShape
from seizure_lightning.models.attention import Heads, SelfAttention
from seizure_lightning.training.predictor import Optimizer, Predictor, Schedule


class Block(nn.Module):
    """Eq. 2 to 5, with LayerNorm before each half."""

    def __init__(self, model: "ViT") -> None:
        super().__init__()
        width = model.width
        self.norm = nn.LayerNorm(width)
        self.attention = SelfAttention(width, model.heads, model.head_size, bias=False)
        self.mlp = nn.Sequential(
            nn.LayerNorm(width),
            nn.Linear(width, model.mlp_width),
            nn.GELU(),
            nn.Dropout(model.dropout),
            nn.Linear(model.mlp_width, width),
            nn.Dropout(model.dropout),
        )

    def forward(self, tokens: Tensor) -> tuple[Tensor, Heads]:
        attended, heads = self.attention(self.norm(tokens))
        tokens = tokens + attended
        return tokens + self.mlp(tokens), heads


def broad_attention(layers: list[Heads], width: int) -> Tensor:
    """Eq. 7: one more attention over all layers' queries, keys and values, pooled to `width`."""
    joined = Heads(*(torch.cat(parts, dim=-1) for parts in zip(*layers, strict=True)))
    return pooled(joined.attend(scale=layers[0].query.shape[-1] ** -0.5), width)


def pooled(x: Tensor, width: int) -> Tensor:
    """Like adaptive_avg_pool1d, which MPS lacks for uneven sizes and CUDA cannot repeat exactly."""
    size = x.shape[-1]
    if size % width == 0:
        return x.unflatten(-1, (width, size // width)).mean(dim=-1)
    inputs, outputs = (torch.arange(n, device=x.device) for n in (size, width))
    overlap = (inputs[:, None] + 1) * width > outputs * size
    overlap &= inputs[:, None] * width < (outputs + 1) * size
    return x @ (overlap / overlap.sum(dim=0)).to(x.dtype)


class VisionTransformer(nn.Module):
    """One token for each channel. `gamma` weighs broad attention; at 0 this is the plain ViT."""

    def __init__(self, shape: InputShape, model: "ViT", gamma: float = 0.0) -> None:
        super().__init__()
        self.gamma, self.flat, width = gamma, model.embedding == "flat", model.width
        n_inputs = shape.n_bins * (shape.n_frames if self.flat else 1)
        self.embed = nn.Sequential(nn.Linear(n_inputs, model.embedding_width), nn.GELU())
        self.to_token = nn.Linear(model.embedding_width, width)
        self.class_token = nn.Parameter(torch.randn(width))
        self.positions = nn.Parameter(torch.randn(shape.n_channels + 1, width))
        self.blocks = nn.ModuleList(Block(model) for _ in range(model.depth))
        self.classify = nn.Sequential(nn.LayerNorm(width), nn.Linear(width, 2))

    def forward(self, x: Tensor) -> Tensor:
        return self.classify(self.tokens(x)[:, 0])

    def tokens(self, x: Tensor) -> Tensor:
        """Eq. 8: the class token, then one for each channel."""
        deep, layers = self._encode(x)
        return deep + self.gamma * broad_attention(layers, deep.shape[-1]) if self.gamma else deep

    def explain(self, x: Tensor) -> dict[str, Tensor]:
        """Attention among the channels, and what each receives; means over layers and heads."""
        weights = torch.stack([heads.weights() for heads in self._encode(x)[1]])
        among = reduce(weights, "layer batch head row column -> batch row column", "mean")
        received = among[:, :, 1:].sum(dim=1)
        return {
            "attention_among_channels": among[:, 1:, 1:],
            "channel_attention": received / received.sum(dim=1, keepdim=True),
        }

    def _encode(self, x: Tensor) -> tuple[Tensor, list[Heads]]:
        if self.flat:
            x = rearrange(x, "batch channel frame bin -> batch channel 1 (frame bin)")
        hidden = reduce(self.embed(x), "batch channel frame hidden -> batch channel hidden", "mean")
        first = repeat(self.class_token, "width -> batch 1 width", batch=x.shape[0])
        tokens = torch.cat([first, self.to_token(hidden)], dim=1) + self.positions
        layers = []
        for block in self.blocks:
            tokens, heads = block(tokens)
            layers.append(heads)
        return tokens, layers


@dataclass(eq=False, repr=False, kw_only=True)
class ViT(Predictor):
    """A vision transformer with one token for each channel.

    Args:
        width: The size of a token.
        depth: Transformer blocks.
        heads: Attention heads.
        head_size: The size of each head.
        mlp_width: The hidden size of each block's MLP.
        embedding_width: The hidden size of the two-layer embedding.
        embedding: "frames" embeds each frame and averages; "flat" embeds all frames at once.
        dropout: In the MLPs.
    """

    width: int = 512
    depth: int = 6
    heads: int = 8
    head_size: int = 64
    mlp_width: int = 2048
    embedding_width: int = 256
    embedding: Literal["frames", "flat"] = "frames"
    dropout: float = 0.0
    optimizer: Optimizer = "sgd"
    weight_decay: float = 5e-5
    schedule: Schedule = "cosine"

    def make_network(self, shape: InputShape) -> nn.Module:
        return VisionTransformer(shape, self)


@dataclass(eq=False, repr=False, kw_only=True)
class BViT(ViT):
    """ViT with broad attention over all its layers.

    Args:
        gamma: The weight of broad attention in eq. 8.
    """

    gamma: float = 0.4

    def make_network(self, shape: InputShape) -> nn.Module:
        return VisionTransformer(shape, self, self.gamma)
