"""ViT, BViT and B2-ViT (Shi and Liu 2024)."""

import warnings
from dataclasses import dataclass, fields
from typing import Any, Literal

import torch
from torch import Tensor, nn

from seizure_lightning.errors import require, within
from seizure_lightning.models.bls import BroadLearningSystem
from seizure_lightning.models.calibration import Calibration
from seizure_lightning.models.vit import VisionTransformer
from seizure_lightning.training.head import HeadedPredictor, StoredOutputs
from seizure_lightning.training.predictor import Optimizer, Predictor, Schedule
from seizure_lightning.training.rows import gather
from seizure_lightning.training.windows import InputShape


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
        return self._transformer(shape, gamma=0.0)

    def _transformer(self, shape: InputShape, gamma: float) -> VisionTransformer:
        return VisionTransformer(
            *shape[:3],
            width=self.width,
            depth=self.depth,
            heads=self.heads,
            head_size=self.head_size,
            mlp_width=self.mlp_width,
            embedding_width=self.embedding_width,
            embedding=self.embedding,
            dropout=self.dropout,
            gamma=gamma,
        )


@dataclass(eq=False, repr=False, kw_only=True)
class BViT(ViT):
    """ViT with broad attention over all its layers.

    Args:
        gamma: The weight of broad attention in eq. 8.
    """

    gamma: float = 0.4

    def make_network(self, shape: InputShape) -> nn.Module:
        return self._transformer(shape, self.gamma)


@dataclass(eq=False, repr=False, kw_only=True)
class B2ViT(BViT, HeadedPredictor):
    """BViT, then a broad learning system on all its tokens, calibrated on validation data.

    Args:
        feature_groups: Groups of feature nodes.
        nodes_per_group: Feature nodes in each group.
        enhancement_nodes: Enhancement nodes.
        ridge: Lambda of the ridge solution, eq. 14.
    """

    feature_groups: int = 11
    nodes_per_group: int = 15
    enhancement_nodes: int = 100
    ridge: float = 0.01

    def __post_init__(self) -> None:
        super().__post_init__()
        nodes = self.feature_groups * self.nodes_per_group
        require(within("model.feature_groups times nodes_per_group", nodes, 1, 16384))
        self._has_head = False

    def build(self, shape: InputShape) -> None:
        super().build(shape)
        self.bls = BroadLearningSystem(
            (shape.n_channels + 1) * self.width,
            self.feature_groups * self.nodes_per_group,
            self.enhancement_nodes,
            self.ridge,
        )
        self.calibration = Calibration()
        self.register_load_state_dict_post_hook(B2ViT._note_head)

    def forward(self, x: Tensor) -> Tensor:
        return self.head_logits(self.backbone_outputs(x)) if self._has_head else super().forward(x)

    def backbone(self) -> Predictor:
        return BViT(**{each.name: getattr(self, each.name) for each in fields(BViT)})

    def backbone_outputs(self, x: Tensor) -> Tensor:
        assert isinstance(self.network, VisionTransformer)
        return self.network.tokens(self.normaliser(x)).flatten(1)

    def head_logits(self, outputs: Tensor) -> Tensor:
        # The ridge solution balances large weights against each other, which needs full precision.
        with torch.autocast(outputs.device.type, enabled=False):
            return self.calibration(self.bls(outputs.float()))

    def fit_head(self, train: StoredOutputs, val: StoredOutputs, seed: int) -> None:
        self.bls.fit(train, seed)
        held_out = val if len(val.labels.unique()) == 2 else train
        self.calibration.fit(gather(self.bls(x) for x, _, _ in held_out), held_out.labels)
        self._has_head = True

    def on_train_start(self) -> None:
        self._has_head = False

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_load_checkpoint(checkpoint)
        if self._trainer is None and not checkpoint["state_dict"]["bls.feature_weight"].any():
            warnings.warn(
                "This B2ViT checkpoint is from before its head was fitted, so it predicts as BViT. "
                "Call trainer.save_checkpoint() after fit().",
                stacklevel=2,
            )

    def _note_head(self, incompatible_keys: object) -> None:
        self._has_head = bool(self.bls.feature_weight.any())
