"""Windows as indices into cached frames, fetched a batch at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from math import ceil, prod
from typing import NamedTuple

import numpy as np
import torch
from lightning.fabric.utilities import move_data_to_device
from torch import Tensor
from torch.utils.data import Dataset, Sampler, SequentialSampler

from seizure_lightning.data.buffers import recycled
from seizure_lightning.data.normaliser import OwnBaselines
from seizure_lightning.data.places import Places, place_windows
from seizure_lightning.data.shape import InputShape
from seizure_lightning.features.cache import Entry
from seizure_lightning.features.window import Layout
from seizure_lightning.heap import tidy_heap

__all__ = ["Batch", "BatchOrder", "InputShape", "Places", "Windows", "place_windows"]

UNLABELLED = -1
_CACHED_VALUES = 2**17
CPU = torch.device("cpu")


class Batch(NamedTuple):
    x: Tensor
    """(batch, channel, frame, bin), not yet normalised."""
    label: Tensor
    """1 preictal, 0 interictal, -1 neither."""
    weight: Tensor
    """Makes the two classes count equally. Its mean over a part is 1."""
    start_s: np.ndarray
    end_s: np.ndarray

    def to(self, device: torch.device, non_blocking: bool = False) -> "Batch":
        """Times stay behind: they need float64, which some accelerators lack."""
        x, label, weight = (each.to(device, non_blocking=non_blocking) for each in self[:3])
        return Batch(x, label, weight, self.start_s, self.end_s)


def as_model_input(windows: np.ndarray | Tensor) -> Tensor:
    """From stored (batch, frame, channel, bin) to float32 (batch, channel, frame, bin)."""
    stored = torch.as_tensor(windows).transpose(1, 2)
    return stored.new_empty(stored.shape, dtype=torch.float32).copy_(stored)


@dataclass(frozen=True)
class Windows(Dataset[Batch]):
    """The windows of one part, in time order. An array of indices fetches a whole batch."""

    entries: Sequence[Entry]
    layout: Layout
    places: Places
    label: np.ndarray
    baselines: OwnBaselines | None = None

    def __len__(self) -> int:
        return len(self.label)

    @cached_property
    def _weights(self) -> np.ndarray:
        """Indexed by label, so the last is that of UNLABELLED."""
        counts = np.bincount(self.label[self.label != UNLABELLED], minlength=2)
        weights = counts.sum() / np.maximum(counts * np.count_nonzero(counts), 1)
        return np.array([*weights, 0], np.float32)

    @cached_property
    def taken(self) -> np.ndarray:
        """The frames that the model sees, counted from a window's first."""
        return np.arange(self.layout.n_frames) * self.layout.grid.stride

    def __getitem__(self, index: np.ndarray) -> Batch:
        """A few windows at a time are read, turned and widened in the processor's cache."""
        (_, n_channels, n_bins), n_frames = self.entries[0].shape, len(self.taken)
        x = recycled((len(index), n_channels, n_frames, n_bins))
        group = max(_CACHED_VALUES // prod(x.shape[1:]), 1)
        read = np.empty(
            (min(group, len(index)), n_frames, n_channels, n_bins), self.entries[0].dtype
        )
        rows = read.reshape(len(read), n_frames * n_channels, n_bins)
        turned = np.empty_like(read, shape=(len(read), *x.shape[1:]))
        order = np.arange(n_frames * n_channels).reshape(n_frames, n_channels).T.copy()
        for first in range(0, len(index), group):
            count = self._read(index[first : first + group], read)
            rows[:count].take(order, 1, turned[:count], "clip")
            x[first : first + count] = torch.from_numpy(turned[:count])
        return self.batch(index, x)

    def stored(self, index: np.ndarray, pinned: bool = False) -> Tensor:
        """(batch, frame, channel, bin), in the cache's own type."""
        first = self.entries[0]
        shape, dtype = (len(index), len(self.taken), *first.shape[1:]), getattr(torch, first.dtype)
        stored = torch.empty(shape, dtype=dtype, pin_memory=pinned)
        self._read(index, stored.numpy())
        return stored

    def _read(self, index: np.ndarray, out: np.ndarray) -> int:
        """Windows that follow each other in one recording are copied in one call."""
        firsts, taken, low = self.places.frame[index], self.layout.taken, 0
        for recording, run in groupby(self.places.recording[index].tolist()):
            frames, high = self.entries[recording].frames, low + len(list(run))
            if high == low + 1:
                out[low] = frames[firsts[low] :][taken]
            else:  # with "clip", NumPy writes straight into `out`; no row is out of range
                frames.take(firsts[low:high, None] + self.taken, 0, out[low:high], "clip")
            low = high
        return low

    def batch(self, index: np.ndarray, x: Tensor) -> Batch:
        """`x`, the windows at `index`, with their labels on its device."""
        label, start_s = self.label[index], self.places.start_s[index]
        if self.baselines:
            x = self.baselines.standardise(x, self.places.recording[index])
        return Batch(
            x,
            move_data_to_device(torch.from_numpy(label.astype(np.int64)), x.device),
            move_data_to_device(torch.from_numpy(self._weights[label]), x.device),
            start_s,
            start_s + self.layout.length_s,
        )

    def among(self, mask: np.ndarray) -> "Windows":
        return replace(self, places=self.places.take(mask), label=self.label[mask])

    def of_class(self, label: int) -> "Windows":
        return self.among(self.label == label)

    def batches(
        self, size: int, at_most: int | None = None, device: torch.device = CPU
    ) -> Iterator[Batch]:
        """In time order; with `at_most`, only so many windows, evenly spread."""
        count = min(len(self), at_most or len(self))
        index = np.arange(count) * len(self) // max(count, 1)
        for first in range(0, count, size):
            tidy_heap()  # not in epochs of training, whose steps settle into the same blocks
            some = index[first : first + size]
            if device.type == "cpu":
                yield self[some]
            else:
                yield self.batch(some, as_model_input(self.sent(some, device)))

    def sent(self, index: np.ndarray, device: torch.device) -> Tensor:
        """`stored` on a device. Float16 crosses in half the time, and is widened there."""
        return move_data_to_device(self.stored(index, device.type == "cuda"), device)


class BatchOrder(Sampler[np.ndarray]):
    """Indices of batches. With a seed they are shuffled, the same way for the same epoch."""

    def __init__(self, count: int, size: int, seed: int | None = None) -> None:
        self.count, self.size, self.seed, self.epoch = count, size, seed, 0

    def set_epoch(self, epoch: int) -> None:
        self.epoch = epoch

    def __len__(self) -> int:
        return ceil(self.count / self.size)

    def __iter__(self) -> Iterator[np.ndarray]:
        if self.seed is None:
            yield from np.split(np.arange(self.count), range(self.size, self.count, self.size))
        else:
            # Batches of equal size: a last one of a single window would upset BatchNorm.
            order = np.random.default_rng([self.seed, self.epoch]).permutation(self.count)
            yield from np.array_split(order, len(self))


class SameOrder(BatchOrder, SequentialSampler):  # type: ignore[misc]
    """For `overfit_batches`. Lightning would replace a sampler of any other class."""

    def set_epoch(self, epoch: int) -> None:
        """Every epoch has the first one's batches."""
