"""How windows are laid over a recording's frames."""

from dataclasses import dataclass
from math import ceil
from typing import NamedTuple

from seizure_lightning.errors import UserError, require, within

_USUAL_LENGTH_S = 30.0


class Grid(NamedTuple):
    """Frame i of a recording covers `frame_s` seconds from i * `hop_s`."""

    frame_s: float
    hop_s: float
    stride: int = 1
    """A window takes every so many frames."""

    def count(self, duration_s: float) -> int:
        """The frames that fit into `duration_s`."""
        return max(int((duration_s - self.frame_s) / self.hop_s + 1 + 1e-6), 0)

    def at_least(self, duration_s: float) -> float:
        """The shortest window of whole frames that lasts `duration_s`."""
        pace_s = self.hop_s * self.stride
        return round(ceil(max(duration_s, self.frame_s) / pace_s - 1e-6) * pace_s, 9)

    def hops(self, name: str, duration_s: float) -> int:
        hops = round(duration_s / self.hop_s)
        if hops < 1 or abs(hops * self.hop_s - duration_s) > 1e-6 * max(duration_s, 1):
            raise UserError(
                f"{name} is {duration_s:g} s, but frames of these features begin every "
                f"{self.hop_s:g} s. Choose a multiple of that."
            )
        return hops


@dataclass(frozen=True)
class Window:
    """The stretch of EEG that gives one probability.

    Args:
        length_s: Its length; null takes the fewest whole frames that last at least 30 s.
        step_s: The time from one window to the next; the length by default.
        train_step_s: The step between interictal training windows; step_s by default.
        overlap_preictal: Shorten the step between preictal training windows until the classes
            are about equal (Shi and Liu, eq. 1).
    """

    length_s: float | None = _USUAL_LENGTH_S
    step_s: float | None = None
    train_step_s: float | None = None
    overlap_preictal: bool = True

    def __post_init__(self) -> None:
        times = {key: value for key, value in vars(self).items() if key.endswith("_s")}
        require(
            *(
                within(f"window.{key}", value, 0.001, 86400)
                for key, value in times.items()
                if value is not None
            )
        )

    def on(self, grid: Grid) -> "Layout":
        length_s = self.length_s or grid.at_least(_USUAL_LENGTH_S)
        if length_s < grid.frame_s - 1e-6:
            raise UserError(
                f"window.length_s is {length_s:g} s, shorter than one frame of these "
                f"features ({grid.frame_s:g} s). Lengthen it."
            )
        step_s = self.step_s or length_s
        grid.hops("window.length_s", length_s)
        return Layout(
            grid,
            length_s,
            n_frames=(grid.count(length_s) - 1) // grid.stride + 1,
            step=grid.hops("window.step_s", step_s),
            train_step=grid.hops("window.train_step_s", self.train_step_s or step_s),
        )


class Layout(NamedTuple):
    """A window in units of frames. Windows begin at multiples of `step` in each recording."""

    grid: Grid
    length_s: float
    n_frames: int
    step: int
    train_step: int

    @property
    def reach(self) -> int:
        """The frames that lie inside a window, those that the stride skips included."""
        return self.grid.count(self.length_s)

    @property
    def taken(self) -> slice:
        """Which frames, from a window's first on, the model sees."""
        return slice(0, self.n_frames * self.grid.stride, self.grid.stride)
