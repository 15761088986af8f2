"""A multi-scale prototypical part network (Chen et al. 2019; Gao et al. 2023)."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import torch
from einops import rearrange
from lightning.fabric.utilities import move_data_to_device
from torch import Tensor, nn
from torch.nn.functional import cross_entropy, one_hot

from seizure_lightning.data.datamodule import SeizureDataModule
from seizure_lightning.data.windows import Batch, InputShape
from seizure_lightning.errors import require
from seizure_lightning.training.predictor import Optimizer, Predictor, weighted_cross_entropy
from seizure_lightning.training.rows import Rows

FRAMES_PER_STEP = 4
_CLASSIFIER_PASSES, _CLASSIFIER_LEARNING_RATE, _L1_WEIGHT = 20, 1e-3, 1e-4


class PrototypeNetwork(nn.Module):
    """A prototype is a short stretch of latent time; `scales` are their lengths in steps."""

    classes: Tensor

    def __init__(self, shape: InputShape, model: "ProtoPNet") -> None:
        super().__init__()
        n_channels, n_frames, n_bins = shape[:3]
        width, scales, per_class = model.width, model.scales, model.per_class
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
        similarity = ((distances + 1) / (distances + 1e-4)).log()
        return self.classify(similarity.to(self.classify.weight.dtype))

    def cluster_and_separation(self, distances: Tensor, labels: Tensor) -> tuple[Tensor, Tensor]:
        """Each window's distance to the nearest prototype of its own class, and of the other."""
        own = self.classes == labels[:, None]
        cluster = distances.masked_fill(~own, torch.inf).amin(dim=1)
        return cluster, distances.masked_fill(own, torch.inf).amin(dim=1)

    def cross_class_l1(self) -> Tensor:
        return (self.classify.weight * (1 - one_hot(self.classes, 2).T)).abs().sum()


def squared_distances(patches: Tensor, prototypes: Tensor) -> Tensor:
    """(batch, position, prototype), by subtraction, as similarity is steep near 0."""
    return (patches[:, :, None] - prototypes).square().sum(dim=-1)


@dataclass(eq=False, repr=False, kw_only=True)
class ProtoPNet(Predictor):
    """Classifies by likeness to stretches of training EEG, after Gao et al. (2023).

    Args:
        width: The size of the latent space.
        scales: The prototypes' lengths, in steps of four frames.
        per_class: Prototypes of each class at each scale.
        cluster_weight: Pulls each window towards a prototype of its class.
        separation_weight: Pushes it from the other class's prototypes.
        project_every: Epochs between projections. Training also ends with one.
    """

    width: int = 128
    scales: list[int] = field(default_factory=lambda: [1, 2, 4])
    per_class: int = 10
    cluster_weight: float = 0.8
    separation_weight: float = 0.08
    project_every: int = 10
    optimizer: Optimizer = "adam"

    if TYPE_CHECKING:
        network: PrototypeNetwork = field(init=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        fine = 0 < len(self.scales) <= 64 and min(self.scales) > 0
        require((fine, f"model.scales must be 1 to 64 lengths above 0, but is {self.scales}."))

    def make_network(self, shape: InputShape) -> nn.Module:
        return PrototypeNetwork(shape, self)

    def build(self, shape: InputShape) -> None:
        super().build(shape)
        # For each prototype, the index of its training window and its position there.
        self.register_buffer("origins", torch.zeros(len(self.network.classes), 2, dtype=torch.long))

    def trained_parameters(self) -> Iterable[nn.Parameter]:
        return [*self.network.backbone.parameters(), *self.network.prototypes]

    def loss(self, batch: Batch) -> Tensor:
        distances = self.network.distances(self.normaliser(batch.x))
        cluster, separation = self.network.cluster_and_separation(distances, batch.label)
        shaping = self.cluster_weight * cluster - self.separation_weight * separation
        entropy = weighted_cross_entropy(self.network.logits(distances), batch)
        return entropy + (shaping * batch.weight).mean()

    def on_train_epoch_start(self) -> None:
        if self.current_epoch and self.current_epoch % self.project_every == 0:
            self.project()
            self.train()

    def on_train_end(self) -> None:
        self.project()

    def project(self) -> None:
        """Move each prototype onto the nearest training patch of its class, then reweigh them."""
        self.eval()
        distances, labels, weights = Rows(), Rows(), Rows()
        with torch.no_grad():
            self._move_prototypes()
            for batch in self._training_batches():
                distances.add(self.network.distances(self.normaliser(batch.x)))
                labels.add(batch.label)
                weights.add(batch.weight)
        self._fit_classifier(distances.joined(), labels.joined(), weights.joined())

    def provenance(self, data: SeizureDataModule) -> dict[str, Any]:
        windows, grid = data.windows("train"), data.layout.grid
        step_s = FRAMES_PER_STEP * grid.stride * grid.hop_s
        scales = [n for n in self.network.scales for _ in range(2 * self.per_class)]
        prototypes = []
        for index, (window, position) in enumerate(self.get_buffer("origins").tolist()):
            window_s = float(windows.places.start_s[window])
            start_s = window_s + position * step_s
            recording = next(each for each in data.recordings if each.span.end_s > start_s)
            prototypes.append(
                {
                    "class": ("interictal", "preictal")[int(self.network.classes[index])],
                    "recording": recording.path.name,
                    "file_s": start_s - recording.start_s + recording.skip_s,
                    "start_s": start_s,
                    "end_s": min(start_s + scales[index] * step_s, window_s + data.shape.length_s),
                }
            )
        return {"prototypes": prototypes}

    def _training_batches(self) -> Iterator[Batch]:
        return self.batches(self.data, "train")

    def _move_prototypes(self) -> None:
        network = self.network
        found = [each.clone() for each in network.prototypes]
        nearest = torch.full((len(found), 2 * self.per_class), torch.inf, device=self.device)
        origins = self.get_buffer("origins").view(len(found), -1, 2)
        seen = 0
        for batch in self._training_batches():
            other_class = batch.label[:, None, None] != network.classes[: 2 * self.per_class]
            for scale, patches in enumerate(network.patches(self.normaliser(batch.x))):
                distances = squared_distances(patches, network.prototypes[scale])
                least, at = distances.masked_fill(other_class, torch.inf).flatten(0, 1).min(dim=0)
                better, positions = least < nearest[scale], patches.shape[1]
                nearest[scale] = least.where(better, nearest[scale])
                found[scale] = patches.flatten(0, 1)[at].where(better[:, None], found[scale])
                where = torch.stack([seen + at // positions, at % positions], dim=1)
                origins[scale] = where.where(better[:, None], origins[scale])
            seen += len(batch.label)
        for prototypes, patches in zip(network.prototypes, found, strict=True):
            prototypes.copy_(patches)

    def _fit_classifier(self, distances: Tensor, label: Tensor, weight: Tensor) -> None:
        optimizer = torch.optim.Adam(self.network.classify.parameters(), _CLASSIFIER_LEARNING_RATE)
        generator = torch.Generator().manual_seed(self.data.seed)
        with torch.enable_grad():
            for _ in range(_CLASSIFIER_PASSES):
                order = torch.randperm(len(label), generator=generator)
                for rows in move_data_to_device(order, self.device).split(256):
                    logits = self.network.logits(distances[rows])
                    errors = cross_entropy(logits, label[rows], reduction="none")
                    loss = (
                        errors * weight[rows]
                    ).mean() + _L1_WEIGHT * self.network.cross_class_l1()
                    optimizer.zero_grad()
                    loss.backward()
                    optimizer.step()
