"""A multi-scale prototypical part network (Chen et al. 2019; Gao et al. 2023)."""

from collections.abc import Sequence

import torch
from einops import rearrange
from torch import Tensor, nn
from torch.nn.functional import one_hot

FRAMES_PER_STEP = 4


class PrototypeNetwork(nn.Module):
    """A prototype is a short stretch of latent time; `scales` are their lengths in steps."""

    classes: Tensor

    def __init__(
        self,
        n_channels: int,
        n_frames: int,
        n_bins: int,
        *,
        width: int,
        scales: Sequence[int],
        per_class: int,
    ) -> None:
        super().__init__()
        steps = -(-n_frames // FRAMES_PER_STEP)
        self.scales = [min(scale, steps) for scale in scales]
        self.backbone = nn.Sequential(
            nn.Conv1d(n_channels * n_bins, width, 1),
            nn.BatchNorm1d(width),
            nn.ReLU(),
            nn.Conv1d(width, width, 3, padding=1),
            nn.BatchNorm1d(width),
            nn.ReLU(),
            nn.AvgPool1d(min(FRAMES_PER_STEP, n_frames), ceil_mode=True),
            nn.Conv1d(width, width, 1),
            nn.ReLU(),
            nn.Conv1d(width, width, 1),
            nn.Sigmoid(),
        )
        self.prototypes = nn.ParameterList(
            torch.rand(2 * per_class, width * scale) for scale in self.scales
        )
        classes = torch.arange(2).repeat_interleave(per_class).repeat(len(scales))
        self.register_buffer("classes", classes, persistent=False)
        self.classify = nn.Linear(len(classes), 2, bias=False)
        self.classify.weight.data.copy_(1.5 * one_hot(classes).T - 0.5)

    def forward(self, x: Tensor) -> Tensor:
        return self.logits(self.distances(x))

    def patches(self, x: Tensor) -> list[Tensor]:
        """For each scale, (batch, position, feature)."""
        latent = self.backbone(rearrange(x, "batch channel frame bin -> batch (channel bin) frame"))
        pattern = "batch width position step -> batch position (width step)"
        return [rearrange(latent.float().unfold(2, scale, 1), pattern) for scale in self.scales]

    def distances(self, x: Tensor) -> Tensor:
        """(batch, prototype): the squared distance to the nearest patch, for each step of it."""
        scales = zip(self.patches(x), self.prototypes, self.scales, strict=True)
        nearest = [squared_distances(patches, each).amin(dim=1) / n for patches, each, n in scales]
        return torch.cat(nearest, dim=1)

    def logits(self, distances: Tensor) -> Tensor:
        return self.classify(((distances + 1) / (distances + 1e-4)).log())

    def cluster_and_separation(self, distances: Tensor, labels: Tensor) -> tuple[Tensor, Tensor]:
        """Each window's distance to the nearest prototype of its own class, and of the other."""
        own = self.classes == labels[:, None]
        cluster = distances.masked_fill(~own, torch.inf).amin(dim=1)
        return cluster, distances.masked_fill(own, torch.inf).amin(dim=1)

    def cross_class_l1(self) -> Tensor:
        return (self.classify.weight * (1 - one_hot(self.classes).T)).abs().sum()


def squared_distances(patches: Tensor, prototypes: Tensor) -> Tensor:
    """(batch, position, prototype), by subtraction, as similarity is steep near 0."""
    return (patches[:, :, None] - prototypes).square().sum(dim=-1)
