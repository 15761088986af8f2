"""From one recording's samples, in pieces of any size, to its frames."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seizure_lightning.features.cleaning import Cleaner
from seizure_lightning.features.frames import Frames, ScreenedFrames, flat_segments
from seizure_lightning.features.preprocess import Preprocess


class Stretch(NamedTuple):
    """Signal, channel by time, that begins with a frame and holds at least one."""

    cleaned: np.ndarray
    recorded: np.ndarray


class Framer:
    """Takes float32 microvolts of `inputs`, and gives frames of `channels`.

    `SignalExtractor.framer` makes one. The first `averaged` inputs make up the average reference.
    """

    def __init__(
        self,
        make_frames: Callable[[np.ndarray], Frames],
        preprocess: Preprocess,
        *,
        rate_hz: float,
        frame_samples: int,
        hop_samples: int,
        inputs: tuple[str, ...],
        channels: Sequence[str],
        averaged: int,
    ) -> None:
        self._make_frames, self._length, self._hop = make_frames, frame_samples, hop_samples
        self._rows = None if inputs == tuple(channels) else list(map(inputs.index, channels))
        self._averaged = averaged
        self._clean = Cleaner(preprocess, rate_hz, len(channels)) if preprocess else None
        self._reject_uv = preprocess.reject_uv
        self._pending = Stretch(*[np.empty((len(channels), 0), np.float32)] * 2)

    @property
    def missing(self) -> int:
        """The samples that the next frame still needs."""
        return self._length - self._pending.cleaned.shape[1]

    def push(self, signal: np.ndarray) -> Frames | None:
        """The frames that `signal` completes, if any."""
        stretch = self.cut(signal)
        return self.frames(stretch) if stretch else None

    def cut(self, signal: np.ndarray) -> Stretch | None:
        """The half of `push` that must take the pieces in order."""
        wanted = signal if self._rows is None else signal[self._rows]
        cleaned = recorded = np.concatenate([self._pending.recorded, wanted], axis=1)
        if self._clean:
            parts = [self._pending.cleaned, self._clean(wanted, signal[: self._averaged])]
            with np.errstate(over="ignore"):
                cleaned = np.concatenate(parts, axis=1, dtype=np.float32)
        spent = max((cleaned.shape[1] - self._length) // self._hop + 1, 0) * self._hop
        self._pending = Stretch(cleaned[:, spent:], recorded[:, spent:])
        return Stretch(cleaned, recorded) if spent else None

    def frames(self, stretch: Stretch) -> Frames:
        """The half of `push` that keeps no state."""
        frames, signal = self._make_frames(stretch.cleaned), stretch.cleaned
        if self._clean:  # filters ring into a dropout, and the average fills a dead channel
            frames = frames._replace(flat=flat_segments(self._segments(stretch.recorded)))
        if not self._reject_uv:
            return frames
        peaks = np.maximum(signal.max(axis=0), -signal.min(axis=0))
        rejected = self._segments(peaks > self._reject_uv).any(axis=-1) & ~frames.unsound
        screened = ScreenedFrames(frames.values, frames.broken | rejected, frames.flat)
        screened.rejected = rejected
        return screened

    def _segments(self, signal: np.ndarray) -> np.ndarray:
        return sliding_window_view(signal, self._length, axis=-1)[..., :: self._hop, :]
