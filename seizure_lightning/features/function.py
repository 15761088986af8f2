"""A user's plain function as an extractor."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from seizure_lightning.errors import UserError
from seizure_lightning.features.extractor import SignalExtractor
from seizure_lightning.features.frames import flat_segments
from seizure_lightning.files.code import code_identity
from seizure_lightning.files.held import short_name
from seizure_lightning.files.values import found, names_in, rebuilt
from seizure_lightning.timeline import Recording

if TYPE_CHECKING:
    import torch

_TRIAL_UV = 30.0


@dataclass(frozen=True, kw_only=True)
class Function(SignalExtractor):
    """Calls `f(signal, rate_hz)` on each frame. `--features my_file.f` is short for this.

    The function gets a NumPy array of channel by time in microvolts, and gives channel by feature,
    or one value for each channel. It never sees NaN. A frame with a flat channel on which it fails
    is left out, and anywhere else a failure or a NaN is an error.

    Args:
        function: Its import path.
        function_args: Its other arguments, which can also be given as keys of `features`.
    """

    function: str = ""
    function_args: dict[str, Any] = field(default_factory=dict)

    dtype = "float32"  # a variance soon outgrows float16

    def __post_init__(self) -> None:
        super().__post_init__()
        call = self._call
        try:
            inspect.signature(call.func).bind(*call.args, None, None, **call.keywords)
        except TypeError as error:
            raise UserError(
                f"features: {self._name} cannot be called as {self._name}(signal, rate_hz): "
                f"{error}. Give any other arguments as features.NAME, or with functools.partial."
            ) from None
        except ValueError:  # a compiled function may not tell its arguments
            pass

    @cached_property
    def _call(self) -> partial[Any]:
        function: Callable[..., Any] = found(self.function)
        if not callable(function):
            raise UserError(f"features.function is {self.function}, which is not a function.")
        return partial(function, **{name: rebuilt(x) for name, x in self.function_args.items()})

    @property
    def _name(self) -> str:
        return short_name(self.function)

    @cached_property
    def _code(self) -> list[str]:
        """Read once, since a function that counts or caches changes as it runs."""
        return [code_identity(found(name))[-1] for name in names_in(asdict(self))]

    def identity(self, channels: Sequence[str]) -> dict[str, Any]:
        return super().identity(channels) | {"code": self._code}

    def n_features(self, recording: Recording | None = None) -> int:
        return self.width(recording, sum(map(bool, recording.channels)) if recording else 1)

    def width(self, recording: Recording | None, n_channels: int) -> int:
        self._check_finite(values := self.on_noise(n_channels), "noise")
        return int(values.shape[1])

    def on_noise(self, n_channels: int, again: bool = False) -> np.ndarray:
        """The features of one frame of noise. The noise is the same every time."""
        known = vars(self).setdefault("_on_noise", {})
        if again or n_channels not in known:
            noise = np.random.RandomState(0).normal(0, _TRIAL_UV, (n_channels, self.frame_samples))
            known[n_channels] = self._of(noise)
        return np.asarray(known[n_channels])

    def transform(self, segments: "torch.Tensor") -> "torch.Tensor":
        import torch

        signal = segments.numpy()
        values = np.full((*signal.shape[:2], self.width(None, len(signal))), np.nan, np.float32)
        for index, flat in enumerate(flat_segments(signal)):
            if flat.all():
                values[:, index] = 0  # a dropout, which no window holds
            elif np.isfinite(signal[:, index]).all():
                self._fill(values[:, index], signal[:, index], may_fail=flat.any())
        return torch.from_numpy(values)

    def _fill(self, out: np.ndarray, frame: np.ndarray, may_fail: bool) -> None:
        try:
            values = self._of(frame)
        except UserError:
            if may_fail:
                return
            raise
        if not may_fail:
            self._check_finite(values, "sound signal")
        if values.shape != out.shape:
            raise UserError(
                f"features: {self._name} gave {out.shape[1]} features for one frame and "
                f"{values.shape[1]} for another. Make it give the same shape every time."
            )
        out[:] = values

    def _check_finite(self, values: np.ndarray, signal: str) -> None:
        if not np.isfinite(values).all():
            channel, feature = np.argwhere(~np.isfinite(values))[0]
            raise UserError(
                f"features: {self._name} gave {values[channel, feature]} (NaN or infinite) as "
                f"feature {feature} of channel {channel}, counted from 0, on {signal}. Make it "
                "give finite numbers, for example with numpy.nan_to_num."
            )

    def _of(self, frame: np.ndarray) -> np.ndarray:
        """The function gets a copy, which it may change."""
        try:
            with np.errstate(all="ignore"):
                given = np.asarray(self._call(frame.astype(np.float64), self.rate_hz))
                values = given.astype(np.float32) if given.dtype.kind in "biuf" else None
        except Exception as error:
            raise UserError(
                f"features: {self._name} failed on {len(frame)} channels by {frame.shape[1]} "
                f"samples at {self.rate_hz:g} Hz, with {type(error).__name__}: {error}. Correct "
                "it, or change features.frame_s or features.rate_hz."
            ) from error
        if (
            values is None
            or values.ndim not in (1, 2)
            or len(values) != len(frame)
            or not values.size
        ):
            raise UserError(
                f"features: {self._name} gave {given.dtype} of shape {given.shape} for "
                f"{len(frame)} channels. It must give real numbers of shape (channels, features), "
                "as numpy.stack(features, axis=1) does."
            )
        return values.reshape(len(frame), -1)
