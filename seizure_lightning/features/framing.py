"""From one recording's samples, in pieces of any size, to its frames."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seizure_lightning.features.cleaning import Cleaner
from seizure_lightning.features.frames import Frames, ScreenedFrames, flat_segments

if TYPE_CHECKING:
    from seizure_lightning.features.extractor import SignalExtractor


class Framer:
    """Takes float32 microvolts of `extractor.inputs(channels)`, at the extractor's rate."""

    def __init__(self, extractor: "SignalExtractor", channels: Sequence[str]) -> None:
        self._extractor, preprocess = extractor, extractor._preprocess
        self._length, self._hop = extractor.frame_samples, extractor.hop_samples
        self._rows = list(map(extractor.inputs(channels).index, channels))
        averaged = len(extractor._averaged or channels)
        self._clean = (
            Cleaner(preprocess, extractor.rate_hz, self._rows, averaged) if preprocess else None
        )
        self._reject_uv = preprocess.reject_uv
        self._pending = self._pending_raw = np.empty((len(channels), 0), np.float32)

    @property
    def missing(self) -> int:
        """The samples that the next frame still needs."""
        return self._length - self._pending.shape[1]

    def push(self, signal: np.ndarray) -> Frames | None:
        """The frames that `signal` completes, if any."""
        if self._clean:
            self._pending_raw = np.concatenate([self._pending_raw, signal[self._rows]], axis=1)
            signal = self._clean(signal)
        self._pending = np.concatenate([self._pending, signal], axis=1)
        if self.missing > 0:
            return None
        frames = self._extractor.frames(self._pending)
        spent = len(frames.values) * self._hop
        if self._clean:
            frames = self._judged(frames)
            self._pending_raw = self._pending_raw[:, spent:].copy()
        self._pending = self._pending[:, spent:].copy()
        return frames

    def _judged(self, frames: Frames) -> Frames:
        """Flatness is judged as recorded: filters ring, and the average fills a dead channel."""
        frames = frames._replace(flat=flat_segments(self._segments(self._pending_raw)))
        if not self._reject_uv:
            return frames
        peaks = np.maximum(self._pending.max(axis=0), -self._pending.min(axis=0))
        rejected = self._segments(peaks > self._reject_uv).any(axis=-1) & ~frames.unsound
        screened = ScreenedFrames(frames.values, frames.broken | rejected, frames.flat)
        screened.rejected = rejected
        return screened

    def _segments(self, signal: np.ndarray) -> np.ndarray:
        return sliding_window_view(signal, self._length, axis=-1)[..., :: self._hop, :]
