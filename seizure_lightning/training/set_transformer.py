"""The two-stage Set Transformer of Zheng et al., and the systems in its ablation study."""

from dataclasses import dataclass
from typing import Literal

from torch import nn

from seizure_lightning.models.depthwise import AttentionMlpGru, DepthwiseStage
from seizure_lightning.models.set_transformer import (
    ChannelAwareSetTransformer,
    LastState,
    PoolingBlock,
    SharedStage,
)
from seizure_lightning.training.predictor import Predictor
from seizure_lightning.training.windows import InputShape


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
        stage: nn.Module
        if self.temporal == "attention":
            stage = SharedStage(PoolingBlock(shape.n_bins, self.temporal_width, self.heads))
        elif self.temporal == "lstm":
            stage = SharedStage(LastState(shape.n_bins, self.temporal_width))
        else:
            stage = DepthwiseStage(
                shape.n_channels, shape.n_bins, self.filters, self.temporal_width
            )
        return ChannelAwareSetTransformer(stage, self.temporal_width, self.width, self.heads)


@dataclass(eq=False, repr=False, kw_only=True)
class AttentionGru(Predictor):
    """A depth-wise CNN, an attention MLP over channels and a GRU, after Affes et al. (2022).

    Args:
        filters: Filters for each channel.
        width: The size of the MLP and of the GRU.
    """

    filters: int = 4
    width: int = 64

    accepts = ("spectrogram",)
    attends_to_channels = True

    def make_network(self, shape: InputShape) -> nn.Module:
        return AttentionMlpGru(
            shape.n_channels, shape.n_bins, filters=self.filters, width=self.width
        )
