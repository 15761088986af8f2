"""How large, how rough and how full of hum each channel is, every few seconds."""

from functools import lru_cache

import numpy as np

CELL_S = 7.0
"""No divisor of the round periods at which equipment misbehaves, so that none hides from it."""
_MEASURED_S = 2.0
"""Of each cell. What these levels are to find lasts minutes."""
_MAINS_HZ, _BESIDE_HZ = (50, 60), (45, 55, 63)
SIZE, ROUGHNESS, MAINS, BESIDE, CLIPPED = 0, 1, slice(2, 4), 4, 5
"""The levels: the RMS about the mean, and of the steps between samples; the amplitude at either
mains frequency, and beside them; and 1 where the signal is cut off at its greatest or least."""
N_LEVELS = 6
_SEARCHED, _LEAST_CLIPPED, _LEAST_STEPS = 64, 3, 100
_SAMPLES_AT_ONCE = 2**17
"""Few enough to stay in the processor's cache."""


class LevelMeter:
    """Takes channels of one rate in pieces, whose size changes nothing."""

    def __init__(self, rate_hz: float, n_channels: int) -> None:
        self._rate_hz, self._cell = rate_hz, max(round(CELL_S * rate_hz), 2)
        self._measured = max(round(_MEASURED_S * rate_hz), 2)
        self._pending: list[np.ndarray] = []
        self._waiting = 0
        self._extremes = np.full((2, n_channels, 1), np.nan, np.float32)
        self.found = [np.empty((0, n_channels, N_LEVELS), np.float32)]
        """Pieces of (cell, channel, level)."""

    def add(self, signal: np.ndarray) -> None:
        if self._waiting:
            missing = self._cell - self._waiting
            self._wait(signal[:, :missing])
            if self._waiting < self._cell:
                return
            self._measure(np.concatenate(self._pending, axis=1))
            self._pending, self._waiting, signal = [], 0, signal[:, missing:]
        whole = signal.shape[1] // self._cell * self._cell
        if whole:
            self._measure(signal[:, :whole])
        if whole < signal.shape[1]:
            self._wait(signal[:, whole:])

    def _wait(self, signal: np.ndarray) -> None:
        self._pending.append(signal.copy())
        self._waiting += signal.shape[1]

    def _measure(self, signal: np.ndarray) -> None:
        cells = signal.reshape(len(signal), -1, self._cell)[..., : self._measured]
        levels = np.empty((*cells.shape[:2], N_LEVELS), np.float32)
        step = max(_SAMPLES_AT_ONCE // cells[0].size, 1)
        with np.errstate(invalid="ignore", over="ignore"):
            parts = [self._sums(cells[at : at + step]) for at in range(0, len(cells), step)]
            waves, square, steps = map(np.concatenate, zip(*parts, strict=True))
            levels[..., SIZE] = square / self._measured - waves[..., 0] ** 2
            levels[..., ROUGHNESS] = steps / self._measured
            power = waves[..., 1::2] ** 2 + waves[..., 2::2] ** 2
            levels[..., MAINS] = power[..., : len(_MAINS_HZ)]
            levels[..., BESIDE] = power[..., len(_MAINS_HZ) :].mean(axis=-1)
            levels[..., CLIPPED] = self._clipped(cells)
            self.found.append(np.sqrt(levels.clip(0)).swapaxes(0, 1))

    def _sums(self, cells: np.ndarray) -> tuple[np.ndarray, ...]:
        # Float32 would lose a small signal's squares beside those of a large offset.
        moves = cells - cells[..., :1]
        square, lagged = np.vecdot(moves, moves), np.vecdot(moves[..., 1:], moves[..., :-1])
        steps = 2 * (square - lagged) - moves[..., -1] ** 2
        return moves @ _waves(self._rate_hz, self._measured), square, steps

    def _clipped(self, cells: np.ndarray) -> np.ndarray:
        """A rail is the extreme of cell after cell, and finely measured samples rest on it."""
        beginnings = np.ascontiguousarray(cells[..., :_SEARCHED].transpose(2, 0, 1))
        extremes = np.stack([beginnings.max(axis=0), beginnings.min(axis=0)])
        again = extremes == np.concatenate([self._extremes, extremes[..., :-1]], axis=-1)
        self._extremes, clipped = extremes[..., -1:], np.zeros(cells.shape[:2], bool)
        side, *where = np.nonzero(again & (extremes[0] > extremes[1]))
        samples, rails = cells[*where], extremes[side, *where]
        steps = np.abs(np.diff(samples))
        is_limit = rails == np.where(side, samples.min(axis=1), samples.max(axis=1))
        resting = (steps == 0) & (samples[:, 1:] == rails[:, None]) & is_limit[:, None]
        finest = np.where(steps > 0, steps, np.inf).min(axis=1)
        is_fine = (extremes[0] - extremes[1])[*where] >= _LEAST_STEPS * finest
        np.logical_or.at(clipped, tuple(where), is_fine & (resting.sum(axis=1) >= _LEAST_CLIPPED))
        return clipped


@lru_cache(maxsize=8)
def _waves(rate_hz: float, count: int) -> np.ndarray:
    """Sample by column: the mean, then a tapered cosine and sine of each frequency, or zeros."""
    hz = np.array([*_MAINS_HZ, *_BESIDE_HZ])
    phase = 2 * np.pi * np.outer(np.arange(count) / rate_hz, hz)
    taper = np.hanning(count + 1)[:-1, None, None] * (2 * hz.max() < rate_hz)
    waves = 4 * taper * np.stack([np.cos(phase), np.sin(phase)], axis=-1)
    return (np.c_[np.ones(count), waves.reshape(count, -1)] / count).astype(np.float32)
