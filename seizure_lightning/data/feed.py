"""Keeping a device supplied with batches, epoch after epoch."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from typing import TypeVar

import numpy as np
import torch
from lightning.fabric.utilities import move_data_to_device
from torch import Tensor
from torch.utils.data import DataLoader

from seizure_lightning.data.windows import CPU, Batch, Windows, as_model_input

_SHARE_OF_FREE_MEMORY = 0.25
"""For each of the training and validation parts. The network needs the rest."""
_T = TypeVar("_T")


class Loader(DataLoader[Batch]):
    """Gives float32 batches that are already on `device`.

    An accelerator keeps the part's frames if they fit. If not, a thread gathers the next batch
    while this one is worked on.
    """

    dataset: Windows
    device = CPU
    augment: Callable[[Batch], Batch] | None = None

    def __iter__(self) -> Iterator[Batch]:  # type: ignore[override]
        return map(self.augment, self._batches()) if self.augment else self._batches()

    def _batches(self) -> Iterator[Batch]:
        windows, device = self.dataset, self.device
        if device.type == "cpu":
            yield from map(windows.__getitem__, self.sampler)
        elif self._resident:
            for index in self.sampler:
                yield windows.batch(index, as_model_input(self._resident.stored(index)))
        else:
            gather = partial(windows.stored, pinned=device.type == "cuda")
            for index, stored in ahead(gather, self.sampler):
                yield windows.batch(index, as_model_input(move_data_to_device(stored, device)))

    @cached_property
    def _resident(self) -> "Resident | None":
        rows, first = _rows_used(self.dataset), self.dataset.entries[0]
        size = sum(map(len, rows.values())) * first.frames[0].nbytes
        fits = size <= _SHARE_OF_FREE_MEMORY * free_bytes(self.device)
        return Resident(self.dataset, rows, self.device) if fits else None


class Resident:
    """The frames that a part's windows cover, once each, on a device."""

    def __init__(self, windows: Windows, rows: dict[int, np.ndarray], device: torch.device) -> None:
        first, places = windows.entries[0], windows.places
        shape = (sum(map(len, rows.values())), *first.shape[1:])
        self._frames = torch.empty(shape, dtype=getattr(torch, first.dtype), device=device)
        self._firsts, self._taken, filled = np.empty(len(windows), np.int64), windows.taken, 0
        for recording, used in rows.items():
            its = places.recording == recording
            self._firsts[its] = filled + used.searchsorted(places.frame[its])
            for piece in np.split(used, range(4096, len(used), 4096)):
                frames = torch.from_numpy(windows.entries[recording].frames[piece])
                self._frames[filled : filled + len(piece)].copy_(frames)
                filled += len(piece)

    def stored(self, index: np.ndarray) -> Tensor:
        rows = torch.from_numpy(self._firsts[index, None] + self._taken)
        return self._frames[move_data_to_device(rows, self._frames.device)]


def _rows_used(windows: Windows) -> dict[int, np.ndarray]:
    """For each recording, the frames from the first to the last of any window."""
    rows = {}
    for recording in np.unique(windows.places.recording).tolist():
        firsts = windows.places.frame[windows.places.recording == recording]
        edges = np.zeros(windows.entries[recording].shape[0] + 1, np.int32)
        edges[firsts] += 1
        edges[firsts + windows.taken[-1] + 1] -= 1
        rows[recording] = np.flatnonzero(edges.cumsum())
    return rows


def free_bytes(device: torch.device) -> int:
    """0 where we cannot tell, or where the device shares the host's memory, as Apple's does."""
    return torch.cuda.mem_get_info(device)[0] if device.type == "cuda" else 0


def ahead(
    fetch: Callable[[np.ndarray], _T], order: Iterable[np.ndarray]
) -> Iterator[tuple[np.ndarray, _T]]:
    """Each index with its `fetch`, which a thread has begun one turn early."""
    with ThreadPoolExecutor(1) as thread:
        begun = ((index, thread.submit(fetch, index)) for index in order)
        current = next(begun, None)
        while current:
            following = next(begun, None)
            yield current[0], current[1].result()
            current = following
