"""Frames, and what is wrong with the signal under each."""

from typing import NamedTuple

import numpy as np

_FLAT_TOLERANCE = 1e-5
"""Relative. Resampling leaves rounding noise on a constant."""
_ROUNDING = 0.1
"""Errors of this share of a feature's deviation add a hundredth to its variance."""


class Frames(NamedTuple):
    values: np.ndarray
    """Frame by channel by feature, and always finite."""
    broken: np.ndarray
    """For each frame: some channel had NaN or infinite samples, or was rejected."""
    flat: np.ndarray
    """Frame by channel: the signal did not move. All of a frame that a drop-out touches."""

    @property
    def dropped_out(self) -> np.ndarray:
        return np.logical_and.reduce(self.flat, axis=1)

    @property
    def unsound(self) -> np.ndarray:
        """For each frame: no window may hold it."""
        return np.asarray(self.broken | self.dropped_out)


class ScreenedFrames(Frames):
    """Frames of signal that was held against `preprocess.reject_uv`."""

    rejected: np.ndarray
    """Which of the broken frames are so for their amplitude alone."""


def rejected_among(frames: Frames) -> np.ndarray:
    return (
        frames.rejected
        if isinstance(frames, ScreenedFrames)
        else np.zeros(len(frames.broken), bool)
    )


def all_finite(values: np.ndarray) -> bool:
    """NumPy is slow at float16, so its bits are read: all of the exponent's are set if not."""
    if values.dtype != np.float16:
        return bool(np.isfinite(values).all())
    return bool(values.view(np.int16).max() < 0x7C00 and values.view(np.uint16).max() < 0xFC00)


def beyond_float16(values: np.ndarray) -> bool:
    """True if float16 would clip some of these frames, or round away how a feature varies."""
    with np.errstate(over="ignore", invalid="ignore"):
        error = np.square(values.astype(np.float16) - values, dtype=np.float64).mean(axis=0)
        spread = values.var(axis=0, dtype=np.float64)
    return bool((np.isinf(error) | ((spread > 0) & (error > _ROUNDING**2 * spread))).any())


def flat_segments(segments: np.ndarray) -> np.ndarray:
    """Frame by channel, from (channel, frame, sample). Two samples rule out nearly every one."""
    first = segments[..., 0]
    tolerance = _FLAT_TOLERANCE * np.abs(first)
    with np.errstate(invalid="ignore", over="ignore"):
        flat = np.abs(segments[..., segments.shape[-1] // 3] - first) <= tolerance
        if flat.any():
            flat[flat] = np.ptp(segments[flat], axis=-1) <= tolerance[flat]
    return flat.T
