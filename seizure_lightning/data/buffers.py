"""Memory for batches that is used again once nothing refers to it.

A batch is tens of megabytes. The allocator hands such blocks back to the system when they are
freed, and touching fresh pages then takes several times as long as filling them.
"""

import weakref
from collections import deque
from collections.abc import Sequence
from math import prod

import numpy as np
import torch
from torch import Tensor

SMALLEST = 2**18
"""In values. The allocator keeps smaller blocks by itself."""
_LARGEST = 2**26
_ALIGNMENT = 64
"""Torch's own, in bytes. Some kernels round differently at another."""
_free: deque[np.ndarray] = deque(maxlen=4)


def recycled(shape: Sequence[int]) -> Tensor:
    """An unfilled float32 tensor on the CPU, which the caller may keep as long as it likes."""
    count = prod(shape)
    if not SMALLEST <= count <= _LARGEST:
        return torch.empty(shape, dtype=torch.float32, device="cpu")
    try:
        block = _free.pop()
    except IndexError:
        block = None
    if block is None or len(block) < 4 * count + _ALIGNMENT:
        block = np.empty(4 * count + _ALIGNMENT, np.uint8)
    values = np.ndarray(shape, np.float32, block, -block.ctypes.data % _ALIGNMENT)
    weakref.finalize(values, _free.append, block)  # the tensor and its views keep `values` alive
    return torch.from_numpy(values)
