"""AdderNet (Chen et al. 2020) with the supervised contrastive loss, after Zhao et al. (2022)."""

from dataclasses import dataclass
from typing import Any

import torch
from einops import rearrange
from torch import Tensor, nn
from torch.nn.functional import normalize, pad

from seizure_lightning.data.windows import Batch, InputShape
from seizure_lightning.training.predictor import Optimizer, Predictor, weighted_cross_entropy

_GRADIENT_SCALE = 0.2
"""Eta of AdderNet's adaptive learning rate."""


class NegativeL1(torch.autograd.Function):
    """Minus the L1 distance from each patch to each filter, with AdderNet's surrogate gradients."""

    @staticmethod
    def forward(ctx: Any, patches: Tensor, filters: Tensor) -> Tensor:
        ctx.save_for_backward(patches, filters)
        return -torch.cdist(patches, filters, p=1)

    @staticmethod
    def backward(ctx: Any, *gradients: Tensor) -> tuple[Tensor, Tensor]:
        (gradient,), (patches, filters) = gradients, ctx.saved_tensors
        of_filters = gradient.T @ patches - gradient.sum(dim=0)[:, None] * filters
        size = _GRADIENT_SCALE * filters.numel() ** 0.5
        of_filters *= size / of_filters.norm().clamp(min=1e-12)
        of_patches = torch.zeros_like(patches)
        for weights, column in zip(filters, gradient.T, strict=True):  # one at a time, for memory
            of_patches.addcmul_((weights - patches).clamp_(-1, 1), column[:, None])
        return of_patches, of_filters


class Adder1d(nn.Module):
    """A convolution with subtraction in the place of multiplication."""

    def __init__(self, n_inputs: int, n_filters: int, length: int, stride: int = 1) -> None:
        super().__init__()
        self.length, self.stride = length, stride
        self.weight = nn.Parameter(torch.randn(n_filters, n_inputs * length))

    def forward(self, x: Tensor) -> Tensor:
        taps = pad(x.float(), (self.length // 2,) * 2).unfold(2, self.length, self.stride)
        patches = rearrange(taps, "batch map step tap -> (batch step) (map tap)")
        if torch.compiler.is_exporting():  # ONNX has no operator for cdist
            output = -(patches[:, None] - self.weight).abs().sum(dim=2)
        else:
            output = NegativeL1.apply(patches, self.weight.float()).to(self.weight.dtype)
        return rearrange(output, "(batch step) filter -> batch filter step", step=taps.shape[2])


class AdderBlock(nn.Module):
    """Two adder layers beside a pointwise one. Their output is negative, so BatchNorm follows."""

    def __init__(self, n_inputs: int, n_filters: int, length: int, stride: int) -> None:
        super().__init__()
        self.shortcut = nn.Sequential(
            Adder1d(n_inputs, n_filters, 1, stride), nn.BatchNorm1d(n_filters)
        )
        self.path = nn.Sequential(
            Adder1d(n_inputs, n_filters, length, stride),
            nn.BatchNorm1d(n_filters),
            nn.ReLU(),
            Adder1d(n_filters, n_filters, 3),
            nn.BatchNorm1d(n_filters),
        )

    def forward(self, x: Tensor) -> Tensor:
        return (self.shortcut(x) + self.path(x)).relu()


class AdderNetwork(nn.Module):
    """The first and last layers multiply, as in AdderNet."""

    def __init__(self, n_channels: int, model: "AdderNet") -> None:
        super().__init__()
        filters, width = model.filters, model.projection_width
        self.encode = nn.Sequential(
            nn.Flatten(2),
            nn.Conv1d(n_channels, filters, 21, padding=10),
            nn.BatchNorm1d(filters),
            nn.ReLU(),
            nn.MaxPool1d(8),
            AdderBlock(filters, filters, 11, stride=1),
            nn.MaxPool1d(4),
            AdderBlock(filters, 2 * filters, 5, stride=2),
            nn.AdaptiveAvgPool1d(1),
            nn.Flatten(),
        )
        self.classify = nn.Linear(2 * filters, 2)
        self.project = nn.Sequential(
            nn.Linear(2 * filters, 2 * filters), nn.ReLU(), nn.Linear(2 * filters, width)
        )

    def forward(self, x: Tensor) -> Tensor:
        return self.classify(self.encode(x))


def supervised_contrastive_loss(embeddings: Tensor, labels: Tensor, temperature: float) -> Tensor:
    """Khosla et al. (2020). A window with no partner of its class adds nothing."""
    unit = normalize(embeddings.float(), dim=1)
    itself = torch.eye(len(labels), dtype=torch.bool, device=labels.device)
    log_shares = (unit @ unit.T / temperature).masked_fill(itself, -1e4).log_softmax(dim=1)
    partners = (labels[:, None] == labels) & ~itself
    return -((log_shares * partners).sum(dim=1) / partners.sum(dim=1).clamp(min=1)).mean()


@dataclass(eq=False, repr=False, kw_only=True)
class AdderNet(Predictor):
    """Adder layers with a supervised contrastive loss, after Zhao et al. (2022).

    Args:
        filters: In the first two stages; the third has twice as many.
        projection_width: The size of the embeddings that the contrastive loss compares.
        temperature: Of the contrastive loss.
        contrastive_weight: Its share of the loss; cross-entropy has the rest.
    """

    filters: int = 16
    projection_width: int = 128
    temperature: float = 0.08
    contrastive_weight: float = 0.5
    optimizer: Optimizer = "adam"
    weight_decay: float = 1e-4

    accepts = ("waveform",)

    def make_network(self, shape: InputShape) -> nn.Module:
        return AdderNetwork(shape.n_channels, self)

    def loss(self, batch: Batch) -> Tensor:
        assert isinstance(self.network, AdderNetwork)
        encoded = self.network.encode(self.normaliser(batch.x))
        projected = self.network.project(encoded)
        contrastive = supervised_contrastive_loss(projected, batch.label, self.temperature)
        entropy = weighted_cross_entropy(self.network.classify(encoded), batch)
        return entropy.lerp(contrastive.to(entropy), self.contrastive_weight)
