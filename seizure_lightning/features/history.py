"""What a diary's past says of its next hour or day.

Every feature is a recursive filter that runs forwards, so no later entry can change a frame.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seizure_lightning.errors import UserError, require, within
from seizure_lightning.features.extractor import Extractor
from seizure_lightning.features.frames import Frames
from seizure_lightning.features.window import Grid
from seizure_lightning.sources import Source
from seizure_lightning.sources.datasets.diary import SEIZURES, Diary, Entries
from seizure_lightning.sources.datasets.diary_tables import Signal
from seizure_lightning.timeline import TOLERANCE_S, Recording

_DAY_H, _YEAR_H = 24.0, 8766.0
_USUAL_GAP_H = 168.0
"""Before any is seen, a seizure a week is assumed, with the weight of one."""
_HOURS = (1, 4, 16)
_DAYS = (2, 6, 20)
_SINCE_DAYS = (1, 3, 10)
_SHARPNESS = (1, 6, 30)
"""Of von Mises kernels over the day, with deviations of about 4, 1.6 and 0.7 h."""
_PERIODS_H = _DAY_H * np.geomspace(3, 40, 10)
_SIGNAL_HOURS = (0.3, 3, 10, 24, 72, 240, 720)


class Group(NamedTuple):
    """Features of one kind, and what is believed of their weights in the log odds of a seizure."""

    size: int
    mean: float
    deviation: float


@dataclass(frozen=True, kw_only=True)
class History(Extractor):
    """A Diary's past, as it was known at the end of each frame. Give a window one frame.

    The channel `seizures` has the long-run risk, the rates of the last 1 h to 20 days against it,
    the time since the last seizure, how risky the coming frame's time of day has been, and
    resonators with periods of 3 to 40 days. Each signal is standardised on its last 60 days, and
    has its means over 20 min to 30 days and the same resonators. In a gap it fades to its mean.

    Args:
        frame_s: The time from one forecast to the next: 3600 for hours, 86400 for days.
    """

    frame_s: float = 3600.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require(within("features.frame_s", self.frame_s, 300, 86400))

    def groups(self, channel: str) -> list[Group]:
        """A channel's features, in order. Zeros follow those of a signal."""
        cycles, is_brief = len(_PERIODS_H), self.frame_s < 43200
        if channel != SEIZURES:
            return [Group(len(_SIGNAL_HOURS), 0.04, 0.4), Group(2 * cycles, 0.0, 0.6)]
        return [
            Group(1, 1.0, 0.2),
            Group(len(_HOURS), 0.3 if is_brief else 0.1, 0.4),
            Group(len(_DAYS), 0.0, 0.25),
            Group(len(_SINCE_DAYS), 0.0, 1.0),
            Group(len(_SHARPNESS), 1 / len(_SHARPNESS), 0.15),
            Group(cycles, 0.15, 0.3),
            Group(cycles, 0.0, 0.3),
        ]

    def grid(self, recording: Recording | None = None) -> Grid:
        return Grid(self.frame_s, self.frame_s)

    def n_features(self, recording: Recording | None = None) -> int:
        return sum(group.size for group in self.groups(SEIZURES))

    def files(self, source: Source, recording: Recording) -> list[Path]:
        return list(_diary(source).tables(recording.path.parent).values())

    def blocks(
        self, source: Source, recording: Recording, channels: Sequence[str]
    ) -> Iterator[Frames]:
        entries = _diary(source).entries(recording.path.parent)
        yield self.frames(entries, channels, self.grid().count(recording.duration_s))

    def frames(self, entries: Entries, channels: Sequence[str], count: int) -> Frames:
        """The first `count` frames."""
        steps = _Steps(ceil(self.frame_s / 3600), self.frame_s, count)
        values = np.zeros((count, len(channels), self.n_features()), self.dtype)
        for row, name in enumerate(channels):
            is_signal = name != SEIZURES
            found = _of_signal(entries.signals[name], steps) if is_signal else _of(entries, steps)
            for column, feature in enumerate(found):
                values[:, row, column] = feature
        return Frames(values, np.zeros(count, bool), np.zeros(values.shape[:2], bool))


def _diary(source: Source) -> Diary:
    if not isinstance(source, Diary):
        raise UserError("History features need the Diary source. Change source or features.")
    return source


@dataclass(frozen=True)
class _Steps:
    """The filters' own grid: each frame in equal steps of an hour or less."""

    per_frame: int
    frame_s: float
    frames: int

    def __len__(self) -> int:
        return self.per_frame * self.frames

    @property
    def step_s(self) -> float:
        return self.frame_s / self.per_frame

    @property
    def step_h(self) -> float:
        return self.step_s / 3600

    def index(self, times_s: np.ndarray) -> np.ndarray:
        """The step at whose end each time has come."""
        return np.ceil((times_s - TOLERANCE_S) / self.step_s).astype(int) - 1

    def total(self, times_s: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        index = self.index(times_s).clip(-1, len(self)) + 1
        return np.bincount(index, weights, len(self) + 2)[1:-1]

    def at_ends(self, series: np.ndarray) -> np.ndarray:
        return series[self.per_frame - 1 :: self.per_frame]

    def fading(self, series: np.ndarray, memory_h: float, period_h: float = 0.0) -> np.ndarray:
        """The sum of the past, fading by e in `memory_h`. With a period, it also turns."""
        from scipy.signal import lfilter  # slow to import

        pole = -1 / memory_h + (2j * np.pi / period_h if period_h else 0)
        return np.asarray(lfilter([1], [1, -np.exp(pole * self.step_h)], series, axis=0))

    def cycles(self, series: np.ndarray, memory: float) -> list[np.ndarray]:
        """Resonators that remember `memory` periods, at the middle of the coming frame."""
        return [
            self.at_ends(self.fading(series, memory * period_h, period_h))
            * np.exp(1j * np.pi * self.frame_s / 3600 / period_h)
            for period_h in _PERIODS_H
        ]


def _of(entries: Entries, steps: _Steps) -> Iterator[np.ndarray]:
    seen = (steps.total(np.array([x.onset_s for x in entries.seizures])) > 0).astype(float)
    edges_s = np.ravel(entries.observed)
    watched_s = np.concatenate([[0], np.diff(edges_s) * (np.arange(len(edges_s) - 1) % 2 == 0)])
    by_then_s = np.interp(steps.step_s * np.arange(len(steps) + 1), edges_s, watched_s.cumsum())
    watched_h = steps.step_h * np.maximum((np.diff(by_then_s) / steps.step_s).round(6), seen)
    rate = _rate(seen, watched_h, steps, _YEAR_H)
    yield _long_run_odds(seen, watched_h, steps)
    for memory_h in (*_HOURS, *(_DAY_H * days for days in _DAYS)):
        expected = rate * steps.fading(watched_h, memory_h)
        yield steps.at_ends(np.log((steps.fading(seen, memory_h) + 0.25) / (expected + 0.25)))
    now = np.arange(len(steps))
    since_h = steps.step_h * (now - np.maximum.accumulate(np.where(seen > 0, now, -(10**7))))
    for memory_h in (_DAY_H * days for days in _SINCE_DAYS):
        usual = rate * memory_h / (1 + rate * memory_h)
        yield steps.at_ends(np.exp(-since_h / memory_h) - usual)
    yield from _time_of_day(seen, watched_h, steps)
    yield from _seizure_cycles(seen, watched_h, steps)


def _rate(seen: np.ndarray, watched_h: np.ndarray, steps: _Steps, memory_h: float) -> np.ndarray:
    return (steps.fading(seen, memory_h) + 1) / (steps.fading(watched_h, memory_h) + _USUAL_GAP_H)


def _long_run_odds(seen: np.ndarray, watched_h: np.ndarray, steps: _Steps) -> np.ndarray:
    """The log odds that a frame holds a seizure, over about the last year."""
    frames, frame_h = _Steps(1, steps.frame_s, steps.frames), steps.frame_s / 3600
    held = seen.reshape(steps.frames, -1).max(axis=1)
    clear_h = watched_h.reshape(steps.frames, -1).sum(axis=1) * (1 - held)
    clear = (frames.fading(clear_h, _YEAR_H) + _USUAL_GAP_H) / frame_h
    return np.asarray(np.log((frames.fading(held, _YEAR_H) + 1) / clear))


def _time_of_day(seen: np.ndarray, watched_h: np.ndarray, steps: _Steps) -> Iterator[np.ndarray]:
    """The log of the coming frame's relative risk. A frame of a whole day has none."""
    hours = steps.step_h * (np.arange(len(steps) + steps.per_frame) + 0.5)
    hour = (hours % _DAY_H).astype(int)
    is_hour = np.eye(24)[hour[: len(steps)]]
    by_hour, watched = (
        steps.at_ends(steps.fading(is_hour * x[:, None], _YEAR_H)) for x in (seen, watched_h)
    )
    expected = watched * (by_hour.sum(axis=1) / (watched.sum(axis=1) + 1e-9))[:, None]
    coming = hour[steps.per_frame :].reshape(steps.frames, -1)
    angles = 2 * np.pi * (np.arange(24)[:, None] - np.arange(24)) / 24
    for sharpness in _SHARPNESS:
        kernel = np.exp(sharpness * (np.cos(angles) - 1))
        near = sum(kernel[hours_ahead] for hours_ahead in coming.T) / steps.per_frame
        yield np.log(((by_hour * near).sum(axis=1) + 0.5) / ((expected * near).sum(axis=1) + 0.5))


def _seizure_cycles(seen: np.ndarray, watched_h: np.ndarray, steps: _Steps) -> list[np.ndarray]:
    """A cluster counts as little more than one seizure, or it would ring at every period."""
    events = seen / (1 + steps.fading(seen, 12) - seen)
    rate = _rate(events, watched_h, steps, 60 * _DAY_H)
    swings = [
        swing / (steps.at_ends(rate * steps.fading(watched_h, 2 * period_h)) + 3)
        for swing, period_h in zip(
            steps.cycles(events - rate * watched_h, 2), _PERIODS_H, strict=True
        )
    ]
    return [*map(np.real, swings), *map(np.imag, swings)]


def _of_signal(signal: Signal, steps: _Steps) -> Iterator[np.ndarray]:
    level, is_known = _held(signal, steps)

    def mean(series: np.ndarray, days: float) -> np.ndarray:
        weight = steps.fading(is_known, _DAY_H * days).clip(min=1e-9)
        return np.asarray(steps.fading(series * is_known, _DAY_H * days) / weight)

    change = (level - mean(level, 60)) * is_known
    spread = np.sqrt(mean(change**2, 90)) + 1e-6 * np.abs(level) + 1e-30  # a constant has none
    score = (change / spread).clip(-4, 4)
    for memory_h in _SIGNAL_HOURS:
        yield steps.at_ends(steps.fading(score, memory_h)) * -np.expm1(-steps.step_h / memory_h)
    swings = steps.cycles(score * steps.step_h, 0.75)
    swings = [2 * x / (0.75 * period_h) for x, period_h in zip(swings, _PERIODS_H, strict=True)]
    yield from (*map(np.real, swings), *map(np.imag, swings))


def _held(signal: Signal, steps: _Steps) -> tuple[np.ndarray, np.ndarray]:
    """The signal on a scale that tames counts. A row stands for as long again as it lasted."""
    count = steps.total(signal.known_s)
    level = steps.total(signal.known_s, np.arcsinh(signal.values)) / count.clip(min=1)
    lasts = steps.total(signal.known_s, signal.interval_s) / count.clip(min=1) / steps.step_s
    now = np.arange(len(steps))
    last = np.maximum.accumulate(np.where(count > 0, now, 0))
    return level[last], (now - last < lasts[last]).astype(float)
