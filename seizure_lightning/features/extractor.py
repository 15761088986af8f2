"""What every extractor does: turn a recording into frames, a block at a time."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from seizure_lightning.errors import require, within
from seizure_lightning.features.window import Grid
from seizure_lightning.heap import tidy_heap
from seizure_lightning.sources import Source
from seizure_lightning.sources.formats.signal_file import MAX_RATE_HZ
from seizure_lightning.sources.montage import Montage
from seizure_lightning.timeline import Recording

if TYPE_CHECKING:
    import torch  # slow to import, and planning needs none of it

POWER_FLOOR = 1e-6
"""Added to power in squared microvolts before its logarithm, so a flat channel stays finite."""
_READ_SAMPLES = 2**21
_TRANSFORM_SAMPLES = 2**19
"""Few enough to stay in the processor's cache."""
_FLAT_TOLERANCE = 1e-5
"""Relative. Resampling leaves rounding noise on a constant."""


class Frames(NamedTuple):
    values: np.ndarray
    """Frame by channel by feature, and always finite."""
    broken: np.ndarray
    """For each frame: some channel had NaN or infinite samples."""
    flat: np.ndarray
    """Frame by channel: the signal did not move."""

    @property
    def dropped_out(self) -> np.ndarray:
        return np.asarray(self.flat.all(axis=1))

    @property
    def unsound(self) -> np.ndarray:
        """For each frame: no window may hold it."""
        return np.asarray(self.broken | self.dropped_out)


@dataclass(frozen=True, kw_only=True)
class Extractor(ABC):
    """Turns a recording into frames of shape (channel, feature).

    Args:
        smooth_s: Each frame becomes the mean of the sound frames in the last so many seconds of
            its recording, which are fewer at the recording's start.
    """

    smooth_s: float = 0.0

    kind: ClassVar[str] = "features"
    """What a model may assume: "spectrogram", "waveform", or just "features"."""
    dtype: ClassVar[str] = "float32"

    def __post_init__(self) -> None:
        require(within("features.smooth_s", self.smooth_s, 0, 86400))

    @property
    def memory_s(self) -> float:
        """For how long signal goes on affecting later frames."""
        return self.smooth_s

    @abstractmethod
    def grid(self, recording: Recording) -> Grid: ...

    @abstractmethod
    def n_features(self, recording: Recording) -> int: ...

    @abstractmethod
    def blocks(
        self, source: Source, recording: Recording, channels: Sequence[str]
    ) -> Iterator[Frames]:
        """Every frame of the recording, in order. The cache and the `Decider` smooth them."""

    def files(self, source: Source, recording: Recording) -> list[Path]:
        """The files whose content decides the frames."""
        return [recording.path]


@dataclass(frozen=True, kw_only=True)
class SignalExtractor(Extractor):
    """An extractor of frames from EEG samples. A subclass implements `transform`.

    Args:
        rate_hz: Recordings at other rates are resampled to this one.
        frame_s: The length of a frame.
        hop_s: The time from one frame to the next.
    """

    rate_hz: float = 256.0
    frame_s: float = 1.0
    hop_s: float = 1.0

    dtype = "float16"

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            within("features.rate_hz", self.rate_hz, 1, MAX_RATE_HZ),
            within("features.frame_s", self.frame_s, 0.001, 600),
            within("features.hop_s", self.hop_s, 0.001, self.frame_s),
        )
        counts = {"frame_s": self.frame_s * self.rate_hz, "hop_s": self.hop_s * self.rate_hz}
        require(
            *(
                (
                    abs(count - round(count)) < 1e-6,
                    f"features.{key} is {count:g} samples at features.rate_hz. Make it whole.",
                )
                for key, count in counts.items()
            )
        )

    @abstractmethod
    def transform(self, segments: "torch.Tensor") -> "torch.Tensor":
        """From (channel, frame, sample) in microvolts to (channel, frame, feature)."""

    @property
    def frame_samples(self) -> int:
        return round(self.frame_s * self.rate_hz)

    @property
    def hop_samples(self) -> int:
        return round(self.hop_s * self.rate_hz)

    def grid(self, recording: Recording | None = None) -> Grid:
        return Grid(self.frame_s, self.hop_s)

    def n_features(self, recording: Recording | None = None) -> int:
        return self._n_features

    def _transforms_as(self, kind: type["SignalExtractor"]) -> bool:
        """False for a subclass of `kind` with a `transform` of its own."""
        return type(self).transform is kind.transform

    @cached_property
    def _n_features(self) -> int:
        import torch

        return self.transform(torch.zeros(1, 1, self.frame_samples)).shape[-1]

    def files(self, source: Source, recording: Recording) -> list[Path]:
        return source.open(recording.path).parts()

    def blocks(
        self, source: Source, recording: Recording, channels: Sequence[str]
    ) -> Iterator[Frames]:
        montage = Montage(source.open(recording.path), recording, channels, self.rate_hz)
        total = self.grid().count(recording.duration_s)
        native_hop = self.hop_s * max(recording.rate_hz, self.rate_hz)
        per_block = max(int(_READ_SAMPLES / (len(channels) * native_hop)), 1)
        for first in range(0, total, per_block):
            tidy_heap()
            last = min(first + per_block, total) - 1
            stop = last * self.hop_samples + self.frame_samples
            yield self.frames(montage.read(first * self.hop_samples, stop))

    def frames(self, signal: np.ndarray) -> Frames:
        """The whole frames of float32 `signal` (channel, time). Offline and live code call this."""
        import torch

        segments = torch.from_numpy(signal).unfold(1, self.frame_samples, self.hop_samples)
        per_piece = max(_TRANSFORM_SAMPLES // (len(signal) * self.frame_samples), 1)
        values = np.empty((segments.shape[1], len(signal), self.n_features()), self.dtype)
        peaks = np.empty(len(values), np.float32)
        for first in range(0, len(values), per_piece):
            piece = slice(first, first + per_piece)
            features = self.transform(segments[:, piece])
            peaks[piece] = features.abs().amax(dim=(0, 2)).numpy()
            torch.from_numpy(values[piece]).copy_(features.transpose(0, 1))
        broken, largest = ~np.isfinite(peaks), np.finfo(self.dtype).max
        if not peaks.max() <= largest:
            values[broken] = 0
            values.clip(-largest, largest, out=values)
        return Frames(values, broken, _flat(segments.numpy()).T)


def _flat(segments: np.ndarray) -> np.ndarray:
    """Channel by frame. Two samples rule out nearly every segment without a pass over it."""
    first = segments[..., 0]
    tolerance = _FLAT_TOLERANCE * np.abs(first)
    with np.errstate(invalid="ignore", over="ignore"):
        flat = np.abs(segments[..., segments.shape[-1] // 3] - first) <= tolerance
        if flat.any():
            flat[flat] = np.ptp(segments[flat], axis=-1) <= tolerance[flat]
    return flat


def power_spectrum(segments: "torch.Tensor", taper: "torch.Tensor") -> "torch.Tensor":
    """The squared magnitude of each segment's transform, after its mean is removed."""
    import torch

    tapered = (segments - segments.mean(dim=-1, keepdim=True)).mul_(taper)
    squares = torch.view_as_real(torch.fft.rfft(tapered)).square_()
    return squares[..., 0] + squares[..., 1]
