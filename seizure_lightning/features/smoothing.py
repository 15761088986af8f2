"""The causal mean of a recording's latest frames."""

import numpy as np

from seizure_lightning.features.frames import Frames
from seizure_lightning.features.window import Grid


class Smoother:
    """Takes one recording's frames in order. The size of the pieces changes no bit of the result.

    Frames that are not sound count in no mean, and pass through as they are.
    """

    def __init__(self, smooth_s: float, grid: Grid) -> None:
        self._length = grid.count(smooth_s)
        self._sums, self._counts = _MovingSum(self._length), _MovingSum(self._length)

    def __call__(self, frames: Frames) -> Frames:
        if self._length <= 1:
            return frames
        sound = ~frames.unsound[:, None, None]
        sums = self._sums(np.where(sound, frames.values, 0))
        values = frames.values.copy()
        np.divide(sums, self._counts(sound), out=values, where=sound, casting="unsafe")
        return frames._replace(values=values)


class _MovingSum:
    """The sum of the last `length` rows, as the end of one lap of rows plus the start of the next.

    A running total would have to subtract, and one huge value would spoil it for good.
    """

    def __init__(self, length: int) -> None:
        self._length, self._filled = length, 0
        self._lap: list[np.ndarray] = []
        self._since_lap: np.ndarray | float = 0.0
        self._rest_of_last_lap: np.ndarray | None = None

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        sums, done = rows.astype(np.float64), 0
        while done < len(rows):
            count = min(self._length - self._filled, len(rows) - done)
            self._lap.append(rows[done : done + count])
            piece = sums[done : done + count]
            piece[0] += self._since_lap
            self._since_lap = piece.cumsum(axis=0, out=piece)[-1].copy()
            if self._rest_of_last_lap is not None:
                rest = self._rest_of_last_lap[self._filled + 1 :][:count]
                piece[: len(rest)] += rest
            self._filled, done = self._filled + count, done + count
            if self._filled == self._length:
                backwards = np.concatenate(self._lap)[::-1]
                self._rest_of_last_lap = backwards.cumsum(axis=0, dtype=np.float64)[::-1]
                self._lap, self._filled, self._since_lap = [], 0, 0.0
        return sums
