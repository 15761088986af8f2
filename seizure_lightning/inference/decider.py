"""From frames to probabilities and alarms. Files and live streams both go through here."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from seizure_lightning.data.windows import as_model_input
from seizure_lightning.evaluation.alarms import AlarmStream
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.features.frames import Frames, rejected_among
from seizure_lightning.features.smoothing import Smoother
from seizure_lightning.inference.bundle import Bundle

_BATCH = 64


class Update(NamedTuple):
    """The windows that have just ended, and the alarms that they raise."""

    start_s: np.ndarray
    end_s: np.ndarray
    probability: np.ndarray
    alarms_s: np.ndarray


NOTHING = Update(*[np.empty(0)] * 4)


class Decider:
    """Takes frames as an extractor gives them, and keeps only what a future window needs.

    `one_window` stands in for the bundle's model when just one window is due.
    """

    def __init__(
        self, bundle: Bundle, one_window: Callable[[np.ndarray], np.ndarray] | None = None
    ) -> None:
        self._bundle, self._layout, self._one_window = bundle, bundle.layout, one_window
        self._alarms = AlarmStream(bundle.alarm)
        self.skipped_windows = self.rejected_windows = 0
        """Those that gave no probability, and those of them that `reject_uv` ruled out."""
        self.begin_recording(0.0)

    def begin_recording(self, start_s: float) -> None:
        """No window spans two recordings. The alarm rule sees the gap and judges it itself."""
        self._start_s = start_s
        self._smooth = Smoother(self._bundle.features.smooth_s, self._layout.grid)
        self._held: list[np.ndarray] | None = None
        self._first_held = self._next_window = 0

    def push(self, frames: Frames) -> Update:
        layout = self._layout
        columns = [self._smooth(frames).values, frames.unsound, rejected_among(frames)]
        if self._held is not None:
            columns = list(map(np.concatenate, zip(self._held, columns, strict=True)))
        values, unsound, rejected = columns
        origin = self._first_held
        due = range(self._next_window - origin, len(values) - layout.reach + 1, layout.step)
        sound = [first for first in due if not unsound[first : first + layout.reach].any()]
        if len(sound) < len(due):
            self.skipped_windows += len(due) - len(sound)
            self.rejected_windows += sum(True in rejected[at : at + layout.reach] for at in due)
        self._next_window += len(due) * layout.step
        spent = min(self._next_window - origin, len(values))
        self._held, self._first_held = [column[spent:] for column in columns], origin + spent
        if not sound:
            return NOTHING
        start_s = self._start_s + (origin + np.array(sound)) * layout.grid.hop_s
        windows = Predictions.from_model(
            start_s, start_s + layout.length_s, self._probabilities(values, sound)
        )
        return Update(
            windows.start_s, windows.end_s, windows.probability, self._alarms.push(windows)
        )

    def _probabilities(self, values: np.ndarray, firsts: list[int]) -> np.ndarray:
        if self._one_window and len(firsts) == 1:
            return self._one_window(values[firsts[0] :][self._layout.taken])
        found = []
        for at in range(0, len(firsts), _BATCH):
            windows = np.array(
                [values[first:][self._layout.taken] for first in firsts[at : at + _BATCH]]
            )
            found.append(self._bundle.probability(as_model_input(windows)))
        return np.concatenate(found)
