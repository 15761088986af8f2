"""Gathering the results of many batches without holding on to any batch's memory.

A list of small tensors will not do: each lands in the hole that a large, freed batch left, so the
next batch does not fit there, and the heap grows by a batch at every step.
"""

from collections.abc import Iterable

import torch
from torch import Tensor


class Rows:
    """One buffer, which doubles when it is full."""

    def __init__(self) -> None:
        self._buffer, self._count = torch.empty(0), 0

    def __len__(self) -> int:
        return self._count

    def add(self, rows: Tensor) -> None:
        end = self._count + len(rows)
        if end > len(self._buffer):
            larger = rows.new_empty(2 * end, *rows.shape[1:])
            if self._count:
                larger[: self._count] = self.joined()
            self._buffer = larger
        self._buffer[self._count : end] = rows.detach()
        self._count = end

    def joined(self) -> Tensor:
        return self._buffer[: self._count]


def gather(pieces: Iterable[Tensor]) -> Tensor:
    """Like torch.cat."""
    rows = Rows()
    for piece in pieces:
        rows.add(piece)
    return rows.joined()
