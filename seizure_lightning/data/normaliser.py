"""Standardisation whose statistics travel with the weights."""

from collections.abc import Iterable, Sequence

import numpy as np
import torch
from lightning.fabric.utilities import move_data_to_device
from torch import Tensor, nn

from seizure_lightning.data.buffers import SMALLEST, recycled
from seizure_lightning.data.shape import InputShape

FITTED_ON = 2048
"""At most so many interictal windows. With preictal ones, a change would be scaled away."""
_CACHED_VALUES = 2**19
_LIMIT = 20.0
"""In standard deviations. It keeps an artefact or a dead channel from swamping a network."""


class Normaliser(nn.Module):
    """A mean and a deviation for each channel and bin; with `n_bins` 1, for each channel."""

    mean: Tensor
    scale: Tensor

    def __init__(self, n_channels: int, n_bins: int) -> None:
        super().__init__()
        self.register_buffer("mean", torch.zeros(n_channels, 1, n_bins))
        self.register_buffer("scale", torch.ones(n_channels, 1, n_bins))

    @classmethod
    def of(cls, shape: InputShape) -> "Normaliser":
        return cls(shape.n_channels, 1 if shape.kind == "waveform" else shape.n_bins)

    def forward(self, x: Tensor) -> Tensor:
        x = x.to(self.mean.dtype)
        if not _is_large_batch(x):
            return (x - self.mean).mul_(self.scale).clamp_(-_LIMIT, _LIMIT)
        # The same arithmetic, in pieces that the processor's cache holds through all three steps.
        out, size = recycled(x.shape), max(_CACHED_VALUES // x[0].numel(), 1)
        for piece, into in zip(x.split(size), out.split(size), strict=True):
            torch.sub(piece, self.mean, out=into).mul_(self.scale).clamp_(-_LIMIT, _LIMIT)
        return out

    def fit(self, batches: Iterable[Tensor]) -> None:
        axes = (0, 2) if self.mean.shape[-1] > 1 else (0, 2, 3)
        count, sums = 0, torch.zeros(2, *self.mean.shape, dtype=torch.float64)
        wide = torch.empty(0, dtype=torch.float64)  # one for all batches, or the heap grows by each
        for x in batches:
            wide.resize_(x.shape).copy_(x.cpu())
            count += x.numel() // self.mean.numel()
            sums[0] += wide.sum(dim=axes).reshape(self.mean.shape)
            sums[1] += wide.square_().sum(dim=axes).reshape(self.mean.shape)
        mean, square = sums / count
        deviation = (square - mean.square()).clamp(min=0).sqrt()
        self.mean.copy_(mean.float())
        self.scale.copy_(torch.where(deviation > 1e-6 * mean.abs(), 1 / deviation, 1.0).float())


def _is_large_batch(x: Tensor) -> bool:
    """Of plain numbers on the CPU: nothing records or differentiates what is done to them."""
    if torch.compiler.is_compiling() or torch.jit.is_tracing() or x.requires_grad:
        return False
    return x.numel() >= SMALLEST and x.is_cpu and x.dtype == torch.float32 and x.dim() == 4


class OwnBaselines:
    """Standardises the windows of several people, each by a normaliser of their own."""

    def __init__(self, normalisers: Sequence[Normaliser], person_of_recording: np.ndarray) -> None:
        self._statistics = torch.stack([torch.stack([x.mean, x.scale]) for x in normalisers])
        self._person = person_of_recording

    def standardise(self, x: Tensor, recording: np.ndarray) -> Tensor:
        theirs = self._statistics[torch.from_numpy(self._person[recording])]
        mean, scale = move_data_to_device(theirs, x.device).unbind(1)
        return x.sub_(mean).mul_(scale)
