"""B2-ViT (Shi and Liu 2024): BViT under a broad learning system (Chen and Liu 2018)."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import (
    layer_norm,
)

from seizure_lightning.data.windows import InputShape
from seizure_lightning.errors import require, within
from seizure_lightning.models.vit import BViT, VisionTransformer
from seizure_lightning.training.calibration import Calibration
from seizure_lightning.training.head import HeadedPredictor, StoredOutputs
from seizure_lightning.training.predictor import (
    Predictor,
)
from seizure_lightning.training.rows import gather

_BIAS_INPUT = 0.1
_LARGEST_ACTIVATION = 0.8


class BroadLearningSystem(nn.Module):
    """Random feature and enhancement nodes, and a ridge solution on both: eq. 10 to 14."""

    feature_weight: Tensor
    feature_bias: Tensor
    enhancement_weight: Tensor
    enhancement_bias: Tensor
    readout: Tensor

    def __init__(self, n_inputs: int, model: "B2ViT") -> None:
        super().__init__()
        self.ridge, enhancement_nodes = model.ridge, model.enhancement_nodes
        feature_nodes = model.feature_groups * model.nodes_per_group
        self.register_buffer("feature_weight", torch.zeros(n_inputs, feature_nodes))
        self.register_buffer("feature_bias", torch.zeros(feature_nodes))
        self.register_buffer("enhancement_weight", torch.zeros(feature_nodes, enhancement_nodes))
        self.register_buffer("enhancement_bias", torch.zeros(enhancement_nodes))
        self.register_buffer("readout", torch.zeros(feature_nodes + enhancement_nodes))

    def forward(self, inputs: Tensor) -> Tensor:
        """Near -1 for interictal and +1 for preictal. It is not a probability."""
        return (self.nodes(inputs) @ self.readout[:, None])[:, 0]

    def nodes(self, inputs: Tensor) -> Tensor:
        """A = [Z | H] of eq. 13."""
        features = self._features(inputs)
        return torch.cat([features, self._enhance(features).tanh()], dim=1)

    @torch.no_grad()
    def fit(self, batches: Iterable[tuple[Tensor, Tensor, Tensor]], seed: int) -> None:
        """`batches` of inputs, labels and weights is passed over three times, and never held."""
        self._draw(torch.Generator().manual_seed(seed))
        low, high = (torch.full_like(self.feature_bias, x) for x in (torch.inf, -torch.inf))
        for inputs, _, _ in batches:
            least, most = self._features(inputs).aminmax(dim=0)
            low.clamp_(max=least)
            high.clamp_(min=most)
        spread = (high - low).clamp(min=1e-6)
        self.feature_weight /= spread
        self.feature_bias.sub_(low).div_(spread)

        largest = max(float(self._enhance(self._features(x)).abs().max()) for x, _, _ in batches)
        self.enhancement_weight *= _LARGEST_ACTIVATION / max(largest, 1e-6)
        self.enhancement_bias *= _LARGEST_ACTIVATION / max(largest, 1e-6)

        # On the CPU, because some accelerators have no float64.
        gram = self.ridge * torch.eye(len(self.readout), dtype=torch.float64)
        moment = torch.zeros(len(self.readout), dtype=torch.float64)
        for inputs, labels, weights in batches:
            root = weights.cpu().double().sqrt()
            nodes = self.nodes(inputs).cpu().double().mul_(root[:, None])
            gram.addmm_(nodes.T, nodes)
            moment.addmv_(nodes.T, root * (2 * labels.cpu() - 1))
        factor, singular = torch.linalg.cholesky_ex(gram)
        if singular:
            readout = torch.linalg.pinv(gram.nan_to_num(), hermitian=True) @ moment
        else:
            readout = torch.cholesky_solve(moment[:, None], factor)[:, 0]
        self.readout.copy_(readout.float())

    def _features(self, inputs: Tensor) -> Tensor:
        return layer_norm(inputs, inputs.shape[1:]) @ self.feature_weight + self.feature_bias

    def _enhance(self, features: Tensor) -> Tensor:
        return features @ self.enhancement_weight + self.enhancement_bias

    def _draw(self, generator: torch.Generator) -> None:
        def uniform(like: Tensor) -> Tensor:
            return 2 * torch.rand(like.shape[0] + 1, like.shape[1], generator=generator) - 1

        features, enhancements = uniform(self.feature_weight), uniform(self.enhancement_weight)
        if enhancements.shape[0] >= enhancements.shape[1]:
            enhancements = torch.linalg.qr(enhancements).Q
        else:
            enhancements = torch.linalg.qr(enhancements.T).Q.T
        self.feature_weight.copy_(features[:-1])
        self.feature_bias.copy_(_BIAS_INPUT * features[-1])
        self.enhancement_weight.copy_(enhancements[:-1])
        self.enhancement_bias.copy_(_BIAS_INPUT * enhancements[-1])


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
        self.bls = BroadLearningSystem((shape.n_channels + 1) * self.width, self)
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
