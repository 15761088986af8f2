"""What every extractor does: turn a recording into frames, a block at a time."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from seizure_lightning.errors import UserError, require, within
from seizure_lightning.features.check import Check, FileCheck
from seizure_lightning.features.frames import Frames, all_finite, flat_segments
from seizure_lightning.features.framing import Framer
from seizure_lightning.features.preprocess import Preprocess
from seizure_lightning.features.spectra import POWER_FLOOR, power_spectrum  # noqa: F401  (released here)
from seizure_lightning.features.threads import side_by_side
from seizure_lightning.features.window import Grid
from seizure_lightning.files.code import is_ours, loaded_code
from seizure_lightning.heap import tidy_heap
from seizure_lightning.sources import Source
from seizure_lightning.sources.formats.signal_file import MAX_RATE_HZ, SignalFile
from seizure_lightning.sources.montage import Montage
from seizure_lightning.timeline import Recording

if TYPE_CHECKING:
    import torch  # slow to import, and planning needs none of it

_READ_SAMPLES = 2**21
_TRANSFORM_SAMPLES = 2**19
"""Few enough to stay in the processor's cache. With fewer, threads wait for Python's lock."""
_SET_LATER = ("_preprocess", "_averaged", "_clips")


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
    """How frames are stored. Float16 suits logarithms, and features beyond it are refused."""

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

    def width(self, recording: Recording, n_channels: int) -> int:
        """`n_features`, which for a user's function may depend on the number of channels."""
        return self.n_features(recording)

    @abstractmethod
    def blocks(
        self, source: Source, recording: Recording, channels: Sequence[str]
    ) -> Iterator[Frames]:
        """Every frame of the recording, in order. The cache and the `Decider` smooth them."""

    def checked_blocks(
        self, source: Source, recording: Recording, channels: Sequence[str]
    ) -> tuple[Iterator[Frames], Check]:
        """`blocks` with drop-outs marked, and the check of the signal that marks them.

        The check's `finish` gives its findings, whether or not any block was asked for.
        """
        check = Check()
        if not source.holds_features:
            with suppress(UserError):  # an extractor may read files of which we know nothing
                file, grid = source.open(recording.path), self.grid(recording)
                check = FileCheck(file, recording, self.inputs(channels), channels, grid)
        return map(check.see, self.blocks(source, recording, channels)), check

    @property
    def was_float16(self) -> bool:
        """True if releases up to 0.2 kept these frames as float16, and this one does not."""
        return False

    def files(self, source: Source, recording: Recording) -> list[Path]:
        """The files whose content decides the frames."""
        return [recording.path]

    def after(self, preprocess: Preprocess, patient_channels: Sequence[str] = ()) -> Self:
        """This extractor, on signal that `preprocess` has cleaned.

        An average is taken over `patient_channels`, whichever of them frames are then asked for.
        Without them, it is over those that are asked for.
        """
        if preprocess:
            raise UserError(
                f"preprocess cleans EEG samples, and {type(self).__name__} features are not made "
                "from samples that we read. Remove preprocess, or choose other features."
            )
        return self

    def inputs(self, channels: Sequence[str]) -> tuple[str, ...]:
        """The channels that a recording needs for frames of `channels`."""
        return tuple(channels)

    def identity(self, channels: Sequence[str]) -> dict[str, Any]:
        """The settings that decide the frames. Those that are off leave cache keys as they were."""
        return {name: x for name, x in self._settings.items() if name != "smooth_s" or x}

    @cached_property
    def _settings(self) -> dict[str, Any]:
        """A user's class may hold more than its fields. It is read once, as it may also count."""
        kind = type(self)
        if is_ours(kind):
            return asdict(self)
        held = {each.name: getattr(self, each.name) for each in fields(self)} | vars(self)
        return {
            name: _as_json(value)
            for name, value in held.items()
            if name not in _SET_LATER and not isinstance(getattr(kind, name, None), cached_property)
        }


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

    # Not fields, as `after` sets them and the config has them under another key.
    _preprocess = Preprocess()
    _averaged = tuple[str, ...]()
    _clips = False

    def __init_subclass__(cls, **options: Any) -> None:
        """The comparison that `dataclass` would write cannot see what `after` has set."""
        super().__init_subclass__(**options)
        if "__eq__" not in vars(cls):
            cls.__eq__ = SignalExtractor.__eq__  # type: ignore[method-assign]

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and other.identity(()) == self.identity(())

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

    def after(self, preprocess: Preprocess, patient_channels: Sequence[str] = ()) -> Self:
        if type(self).blocks is not SignalExtractor.blocks:  # it may read the signal itself
            return super().after(preprocess)
        preprocess.check(self.rate_hz)
        averaged = tuple(patient_channels) if preprocess.reference == "average" else ()
        cleaned = copy(self)
        vars(cleaned).update(_preprocess=preprocess, _averaged=averaged)
        return cleaned

    @cached_property
    def dtype(self) -> str:  # type: ignore[override]
        """Float16 for our own logarithms. Nothing is known of what another `transform` gives."""
        maker = next(x for x in type(self).__mro__ if {"transform", "blocks"} & vars(x).keys())
        return "float16" if vars(maker).get("_gives_logarithms") else "float32"

    @property
    def was_float16(self) -> bool:
        is_default = isinstance(type(self).dtype, cached_property)
        return is_default and (self._clips or self.dtype != "float16")

    def in_float16(self) -> Self:
        """With frames clipped and rounded as they were for the models of releases up to 0.2."""
        narrow = copy(self)
        if self.was_float16 or not isinstance(type(self).dtype, cached_property):
            vars(narrow).update(dtype="float16" if self.was_float16 else self.dtype, _clips=True)
        return narrow

    def inputs(self, channels: Sequence[str]) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self._averaged, *channels]))

    def identity(self, channels: Sequence[str]) -> dict[str, Any]:
        chosen = {name: x for name, x in asdict(self._preprocess).items() if x}
        cleaning = {"after": [chosen, self.inputs(channels)]} if chosen else {}
        return super().identity(channels) | cleaning

    @property
    def memory_s(self) -> float:
        return self.smooth_s + self._preprocess.ringing_s(self.rate_hz)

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

    def width(self, recording: Recording | None, n_channels: int) -> int:
        return self.n_features(recording) if recording else self._width

    @cached_property
    def _width(self) -> int:
        return self.n_features()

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
        yield from self._blocks(source.open(recording.path), recording, channels)

    def checked_blocks(
        self, source: Source, recording: Recording, channels: Sequence[str]
    ) -> tuple[Iterator[Frames], Check]:
        if type(self).blocks is not SignalExtractor.blocks:  # it may read the signal itself
            return super().checked_blocks(source, recording, channels)
        file = source.open(recording.path)
        check = FileCheck(file, recording, self.inputs(channels), channels, self.grid())
        return map(check.see, self._blocks(file, recording, channels, check.add)), check

    def _blocks(
        self,
        file: SignalFile,
        recording: Recording,
        channels: Sequence[str],
        on_read: Callable[[float, int, np.ndarray], None] | None = None,
    ) -> Iterator[Frames]:
        inputs = self.inputs(channels)
        montage = Montage(file, recording, inputs, self.rate_hz, on_read)
        total = self.grid().count(recording.duration_s)
        native_hop = self.hop_s * max(recording.rate_hz, self.rate_hz)
        per_block = max(int(_READ_SAMPLES / (len(inputs) * native_hop)), 1)

        def signals() -> Iterator[np.ndarray]:
            """Frames overlap, and so do these, unless a filter must see each sample once."""
            stop = 0
            for first in range(0, total, per_block):
                tidy_heap()
                start = stop if self._preprocess else first * self.hop_samples
                stop = (min(first + per_block, total) - 1) * self.hop_samples + self.frame_samples
                yield montage.read(start, stop)

        # A user's own `transform` may not be safe on several threads.
        each: Callable[..., Iterator[Frames]] = side_by_side if is_ours(type(self)) else map
        if self._preprocess:
            framer = self.framer(channels)
            yield from each(framer.frames, filter(None, map(framer.cut, signals())))
        else:
            yield from each(self.frames, signals())

    def framer(self, channels: Sequence[str]) -> Framer:
        """For signal of `inputs(channels)` that comes in pieces, at `rate_hz`."""
        is_averaged = self._preprocess.reference == "average"
        return Framer(
            self.frames,
            self._preprocess,
            rate_hz=self.rate_hz,
            frame_samples=self.frame_samples,
            hop_samples=self.hop_samples,
            inputs=self.inputs(channels),
            channels=channels,
            averaged=len(self._averaged or channels) * is_averaged,
        )

    def frames(self, signal: np.ndarray) -> Frames:
        """The whole frames of float32 `signal` (channel, time). Offline and live code call this."""
        import torch

        segments = torch.from_numpy(signal).unfold(1, self.frame_samples, self.hop_samples)
        per_piece = max(_TRANSFORM_SAMPLES // (len(signal) * self.frame_samples), 1)
        values = np.empty(
            (segments.shape[1], len(signal), self.width(None, len(signal))), self.dtype
        )
        broken = np.zeros(len(values), bool)
        for first in range(0, len(values), per_piece):
            piece = slice(first, first + per_piece)
            features = self.transform(segments if len(values) == 1 else segments[:, piece])
            torch.from_numpy(values[piece].swapaxes(0, 1)).copy_(features)
            if not all_finite(values[piece]):  # or only too large to store
                broken[piece] = ~features.isfinite().all(dim=2).all(dim=0).numpy()
                values[piece][broken[piece]] = 0
                self._fit_into_dtype(values[piece])
        return Frames(values, broken, flat_segments(segments.numpy()))

    def _fit_into_dtype(self, values: np.ndarray) -> None:
        largest = np.finfo(self.dtype).max
        if not self._clips and not all_finite(values):
            raise UserError(
                f"{type(self).__name__} gives features beyond {float(largest):.3g}, which "
                f"{self.dtype} cannot hold. Take their logarithm, or give the class a wider dtype."
            )
        values.clip(-largest, largest, out=values)


def _as_json(value: object) -> object:
    """The value itself, or the digest of an array, a function or whatever else it is."""
    try:
        json.dumps(value, sort_keys=True)
    except (TypeError, ValueError):
        return loaded_code(value).digest
    return value
