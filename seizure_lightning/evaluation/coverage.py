"""The clock time that windows stand for, also when there is time between them."""

import numpy as np

from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.timeline import TOLERANCE_S, Spans

_STREAK, _FEWEST = 50, 8
"""So many pauses in a row are a way of sampling, and not windows that happened to be lost. The
second is enough where nearly every gap is a pause."""
_LONGEST_CYCLE_S = 1800.0
_LEAST_PAUSE = 0.1
"""Of a cycle. The seconds between one file and the next are not a pause."""


class Coverage:
    """How much of any stretch of time some spans cover."""

    def __init__(self, spans: Spans) -> None:
        edges_s = np.array(spans or [(0, 0)], np.float64)
        self._steps = edges_s.ravel(), np.cumsum(np.diff(edges_s) * [0, 1])

    def __call__(self, stretches: np.ndarray) -> np.ndarray:
        return np.asarray(np.diff(np.interp(stretches, *self._steps))[..., 0])


def clock_time(windows: Predictions, among: np.ndarray | None = None) -> Spans:
    """What the windows cover, with the regular pauses between them; of those in `among` only.

    Windows that touch or overlap have no such pauses, and a gap in the recording is never one.
    """
    end_s = windows.end_s + _pauses_s(windows)
    return Predictions(windows.start_s, end_s, windows.probability).covered(among)


def _pauses_s(windows: Predictions) -> np.ndarray:
    """After each window, the time until the next was due: of lone windows, or of steady bursts."""
    pauses_s, gaps_s = np.zeros(len(windows)), windows.start_s[1:] - windows.end_s[:-1]
    lasts = np.flatnonzero(gaps_s > TOLERANCE_S)
    if not len(lasts):
        return pauses_s
    gaps_s, firsts = gaps_s[lasts], np.concatenate([[0], lasts + 1])
    cycles_s = np.diff(windows.start_s[firsts])
    repeats = np.abs(np.diff(cycles_s)) <= _LEAST_PAUSE * cycles_s[1:]
    steady = np.append(repeats, False) | np.append(False, repeats)
    steady &= (cycles_s <= _LONGEST_CYCLE_S) & (gaps_s >= _LEAST_PAUSE * cycles_s)
    regular = steady[: len(lasts)] | (np.diff(firsts) == 1)
    edges = np.flatnonzero(np.diff(regular, prepend=False, append=False)).reshape(-1, 2)
    is_the_rule = regular.mean() >= 0.9 and len(lasts) >= min(_FEWEST, len(windows) - 1)
    for first, stop in edges[is_the_rule | (np.diff(edges)[:, 0] >= _STREAK)].tolist():
        own_s = gaps_s[first:stop]
        usual_s, long_s = np.quantile(own_s, [0.5, 0.75], method="lower")
        pauses_s[lasts[first:stop]] = np.where(own_s <= 2.5 * long_s, own_s, usual_s)
        if stop == len(lasts):
            pauses_s[-1] = usual_s
    return pauses_s
