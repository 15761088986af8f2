"""What the spectral extractors share. On the CPU, NumPy does two steps in half torch's time."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import torch

POWER_FLOOR = 1e-6
"""Added to power in squared microvolts before its logarithm, so a flat channel stays finite."""
MAINS_WIDTH_HZ = 3.0
"""Frequencies this close to the mains are left out."""


def near_mains(hz: np.ndarray, mains_hz: float | None) -> np.ndarray:
    """True at each frequency that the mains or one of its multiples may spoil."""
    if not mains_hz:
        return np.zeros(len(hz), bool)
    harmonic = np.maximum(np.round(hz / mains_hz), 1) * mains_hz
    return np.asarray(np.abs(hz - harmonic) <= MAINS_WIDTH_HZ + 1e-9)


def power_spectrum(
    segments: "torch.Tensor", taper: "torch.Tensor", kept: Sequence[slice] = (slice(None),)
) -> "torch.Tensor":
    """The squared magnitude of the `kept` bins of each segment, after its mean is removed."""
    import torch

    spectrum = torch.fft.rfft((segments - segments.mean(dim=-1, keepdim=True)).mul_(taper))
    if not _is_plain(spectrum):
        return torch.cat([spectrum[..., bins] for bins in kept], dim=-1).abs().square()
    with np.errstate(invalid="ignore", over="ignore"):
        magnitudes = np.abs(spectrum.numpy())
    parts = [magnitudes[..., bins] for bins in kept]
    return torch.from_numpy(np.concatenate(parts, axis=-1) if parts[1:] else parts[0]).square_()


def log_power_(power: "torch.Tensor", times: float = 1.0) -> "torch.Tensor":
    """log10 above the floor, in place. Without AVX-512, NumPy's own is four times as slow."""
    if not _is_plain(power.add_(POWER_FLOOR)):
        return power.log10_() * times
    values = power.numpy()
    with np.errstate(invalid="ignore"):
        np.log(values, out=values)
    return power.mul_(times / math.log(10))


def _is_plain(tensor: "torch.Tensor") -> bool:
    return tensor.is_cpu and not tensor.requires_grad
