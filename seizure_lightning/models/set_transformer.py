"""The two-stage channel-aware Set Transformer (Zheng et al., eq. 4 to 9), and its ablations."""

from dataclasses import dataclass
from typing import Literal

import torch
from einops import rearrange
from torch import Tensor, nn

from seizure_lightning.data.windows import InputShape
from seizure_lightning.models.depthwise import DepthwiseStage
from seizure_lightning.training.predictor import Predictor


class PoolingBlock(nn.Module):
    """MAB(kernel, set) of eq. 7, with one learned query."""

    def __init__(self, n_inputs: int, width: int, heads: int) -> None:
        super().__init__()
        if width % heads:
            raise ValueError(f"the width {width} is not a multiple of the {heads} heads")
        self.heads = heads
        self.kernel = nn.Parameter(nn.init.xavier_uniform_(torch.empty(1, width)))
        self.query = nn.Linear(width, width)
        self.key = nn.Linear(n_inputs, width)
        self.value = nn.Linear(n_inputs, width)
        self.output = nn.Linear(width, width)
        self.feed_forward = nn.Linear(width, width)
        self.first_norm, self.second_norm = nn.LayerNorm(width), nn.LayerNorm(width)

    def forward(self, items: Tensor) -> Tensor:
        """From (set, item, feature) to (set, width)."""
        # Attention weights sum to one, so pooling before the value projection changes nothing.
        pooled = self.attention(items) @ items
        value = self.value.weight.view(self.heads, -1, items.shape[-1])  # head, size, feature
        attended = (pooled.transpose(0, 1) @ value.mT).transpose(0, 1).flatten(1)
        hidden = self.first_norm(self.kernel + self.output(attended + self.value.bias))
        return self.second_norm(hidden + self.feed_forward(hidden).relu())

    def attention(self, items: Tensor) -> Tensor:
        """(set, head, item). The key projection folds into the one query, so no key is formed.

        The key's bias adds the same to every score of a head, and the softmax removes it.
        """
        query = self.query(self.kernel).view(self.heads, 1, -1)
        key = self.key.weight.view(self.heads, query.shape[-1], -1)
        probe = (query @ key)[:, 0] / query.shape[-1] ** 0.5
        scores = rearrange(items @ probe.T, "set item head -> item (set head)")
        # Over a leading axis, softmax is vectorised across sets; over 19 adjacent items it is not.
        weights = scores.softmax(dim=0)
        return rearrange(weights, "item (set head) -> set head item", head=self.heads).contiguous()


class SharedStage(nn.Module):
    """Applies one summary of a sequence of frames to every channel."""

    def __init__(self, summary: nn.Module) -> None:
        super().__init__()
        self.summary = summary

    def forward(self, x: Tensor) -> Tensor:
        return self.summary(x.flatten(0, 1)).unflatten(0, (-1, x.shape[1]))


class LastState(nn.Module):
    """The LSTM temporal stage of the ablation."""

    def __init__(self, n_bins: int, width: int) -> None:
        super().__init__()
        self.lstm = nn.LSTM(n_bins, width, batch_first=True)

    def forward(self, frames: Tensor) -> Tensor:
        return self.lstm(frames)[0][:, -1]


class ChannelAwareSetTransformer(nn.Module):
    """`temporal` gives (batch, channel, temporal_width); a second stage pools the channels."""

    def __init__(self, shape: InputShape, model: "SetTransformer") -> None:
        super().__init__()
        self.temporal: nn.Module
        n_bins, width = shape.n_bins, model.temporal_width
        if model.temporal == "attention":
            self.temporal = SharedStage(PoolingBlock(n_bins, width, model.heads))
        elif model.temporal == "lstm":
            self.temporal = SharedStage(LastState(n_bins, width))
        else:
            self.temporal = DepthwiseStage(shape.n_channels, n_bins, model.filters, width)
        self.channels = PoolingBlock(width, model.width, model.heads)
        self.classify = nn.Linear(model.width, 2)

    def forward(self, x: Tensor) -> Tensor:
        return self.classify(self.channels(self.temporal(x)))

    def explain(self, x: Tensor) -> dict[str, Tensor]:
        return {"channel_attention": self.channels.attention(self.temporal(x)).mean(dim=1)}


@dataclass(eq=False, repr=False, kw_only=True)
class SetTransformer(Predictor):
    """Attention pools each channel's frames, then the channels.

    Args:
        temporal: The first stage. "lstm" and "depthwise" are the paper's ablations.
        temporal_width: The size of the first stage's output.
        width: The size of the second stage's output.
        heads: Attention heads; both widths are multiples of it.
        filters: Filters for each channel in the "depthwise" stage.
    """

    temporal: Literal["attention", "lstm", "depthwise"] = "attention"
    temporal_width: int = 60
    width: int = 64
    heads: int = 4
    filters: int = 4

    attends_to_channels = True

    def make_network(self, shape: InputShape) -> nn.Module:
        return ChannelAwareSetTransformer(shape, self)
