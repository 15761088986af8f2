"""Windows as indices into cached frames, fetched a batch at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.utils.data import Dataset, Sampler

from seizure_lightning.evaluation.predictions import inside
from seizure_lightning.features.cache import Entry
from seizure_lightning.features.window import Layout
from seizure_lightning.heap import tidy_heap
from seizure_lightning.timeline import Recording, Spans

UNLABELLED = -1


class InputShape(NamedTuple):
    """What a model is built for."""

    n_channels: int
    n_frames: int
    n_bins: int
    kind: str = "features"
    """ "spectrogram", "waveform" or "features"."""
    length_s: float = 0.0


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


class Places(NamedTuple):
    """Where windows begin: in which recording, at which frame, and when."""

    recording: np.ndarray
    frame: np.ndarray
    start_s: np.ndarray

    def take(self, index: np.ndarray) -> "Places":
        return Places(*(column[index] for column in self))

    @classmethod
    def join(cls, parts: Sequence["Places"]) -> "Places":
        empty = cls(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))
        joined = cls(*map(np.concatenate, zip(empty, *parts, strict=True)))
        return joined.take(np.argsort(joined.start_s, kind="stable"))


def place_windows(
    recordings: Sequence[Recording],
    entries: Sequence[Entry],
    layout: Layout,
    spans: Spans,
    step: int,
    keep_dropouts: bool = False,
) -> Places:
    """Every `step`-th window of each recording that lies in one of `spans` and on sound signal."""
    edges = np.array(spans).reshape(-1, 2)
    parts = []
    for index, (recording, entry) in enumerate(zip(recordings, entries, strict=True)):
        near = edges[(edges[:, 0] < recording.span.end_s) & (edges[:, 1] > recording.start_s)]
        frame = np.arange(0, entry.shape[0] - layout.reach + 1, step, dtype=np.int32)
        start_s = recording.start_s + frame * layout.grid.hop_s
        keep = inside(start_s, start_s + layout.length_s, near.tolist())
        keep &= inside(start_s, start_s + layout.length_s, [recording.span])
        for first, stop in entry.broken + ([] if keep_dropouts else entry.dropped_out):
            keep[frame.searchsorted(first - layout.reach + 1) : frame.searchsorted(stop)] = False
        parts.append(Places(np.full(keep.sum(), index, np.int32), frame[keep], start_s[keep]))
    return Places.join(parts)


def as_model_input(windows: np.ndarray) -> Tensor:
    """From stored (batch, frame, channel, bin) to float32 (batch, channel, frame, bin)."""
    stored = torch.from_numpy(windows).transpose(1, 2)
    return torch.empty(stored.shape, dtype=torch.float32).copy_(stored)


@dataclass(frozen=True)
class Windows(Dataset[Batch]):
    """The windows of one part, in time order. An array of indices fetches a whole batch."""

    entries: Sequence[Entry]
    layout: Layout
    places: Places
    label: np.ndarray

    def __len__(self) -> int:
        return len(self.label)

    @cached_property
    def _weights(self) -> np.ndarray:
        """Indexed by label, so the last is that of UNLABELLED."""
        counts = np.bincount(self.label[self.label != UNLABELLED], minlength=2)
        weights = counts.sum() / np.maximum(counts * np.count_nonzero(counts), 1)
        return np.array([*weights, 0], np.float32)

    def __getitem__(self, index: np.ndarray) -> Batch:
        tidy_heap()
        places, label = self.places.take(index), self.label[index]
        first = self.entries[0]
        stored = np.empty((len(label), self.layout.n_frames, *first.shape[1:]), first.dtype)
        recordings, taken = places.recording.tolist(), self.layout.taken
        frames = {each: self.entries[each].frames for each in set(recordings)}
        for window, recording, at in zip(stored, recordings, places.frame.tolist(), strict=True):
            window[:] = frames[recording][at : at + taken.stop : taken.step]
        return Batch(
            as_model_input(stored),
            torch.from_numpy(label.astype(np.int64)),
            torch.from_numpy(self._weights[label]),
            places.start_s,
            places.start_s + self.layout.length_s,
        )

    def of_class(self, label: int) -> "Windows":
        index = np.flatnonzero(self.label == label)
        return Windows(self.entries, self.layout, self.places.take(index), self.label[index])

    def batches(self, size: int, at_most: int | None = None) -> Iterator[Batch]:
        """In time order; with `at_most`, only so many windows, evenly spread."""
        count = min(len(self), at_most or len(self))
        index = np.arange(count) * len(self) // max(count, 1)
        return (self[index[first : first + size]] for first in range(0, count, size))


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
