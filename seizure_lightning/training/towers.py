"""The three-tower transformer (Yan et al. 2022) and its two-tower baseline."""

from dataclasses import dataclass
from typing import Any, ClassVar

from torch import nn

from seizure_lightning.models.towers import GatedTowers
from seizure_lightning.training.datamodule import SeizureDataModule
from seizure_lightning.training.predictor import Optimizer, Predictor
from seizure_lightning.training.windows import InputShape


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
        return GatedTowers(
            *shape[:3],
            axes=self.axes,
            width=self.width,
            depth=self.depth,
            heads=self.heads,
            head_size=self.head_size,
            mlp_width=self.mlp_width,
            dropout=self.dropout,
        )

    def provenance(self, data: SeizureDataModule) -> dict[str, Any]:
        return {"towers": list(self.axes)}


@dataclass(eq=False, repr=False, kw_only=True)
class Gtn(ThreeTower):
    """The gated transformer network: the towers over time and channels alone."""

    axes = ("time", "channel")
