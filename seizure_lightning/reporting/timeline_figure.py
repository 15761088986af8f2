"""Probability over time with seizures and alarms (Zheng et al., Fig. 6), and the folds below it."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import starmap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.reporting.drawing import (
    BLUE,
    COLUMN,
    GREEN,
    GREY,
    ORANGE,
    PALE,
    PREICTAL,
    RED,
    SKY,
    WIDTH,
    new_figure,
)
from seizure_lightning.runs.alarms import NIGHT_H
from seizure_lightning.runs.recordings import DAY_S, DayClock
from seizure_lightning.timeline import Span, Spans, intersect

Document = dict[str, Any]
PARTS = {"train": SKY, "val": ORANGE, "test": GREEN}
ALARM_MARKS: dict[bool, Document] = {
    False: {"marker": "v", "color": GREEN, "label": "True alarm", "ls": "", "ms": 5},
    True: {"marker": "x", "color": RED, "label": "False alarm", "ls": "", "ms": 5},
}
NIGHT = "#2b2b55"
_PART_NAMES = {"train": "Training", "val": "Validation", "test": "Test"}
_BINS, _MAX_NIGHTS = 900, 100
_GAP_SHARE = 0.2
"""Gaps take at most this share of the recorded time's width."""


class TimeAxis:
    """Clock time to a position from 0 to 1, with long gaps shortened."""

    def __init__(self, recorded: Sequence[Sequence[float]], last_s: float = 0.0) -> None:
        self.edges = np.array([*np.ravel(recorded), max(last_s, recorded[-1][1]) + 1])
        widths = np.diff(self.edges)
        gaps = widths[1::2]
        longest = _GAP_SHARE * widths[::2].sum() / max((gaps > 600).sum(), 1)
        self.shortened = bool((gaps > max(longest, 600)).any())
        widths[1::2] = np.minimum(gaps, max(longest, 600))
        self.positions = np.concatenate([[0], widths.cumsum()]) / widths.sum()

    def __call__(self, time_s: Any) -> np.ndarray:
        return np.asarray(np.interp(time_s, self.edges, self.positions))

    def bars(self, spans: Iterable[Sequence[float]]) -> list[tuple[float, float]]:
        """Start and width of each span, joined where no eye could part them."""
        joined: list[list[float]] = []
        for start, end in self(np.array(list(spans)).reshape(-1, 2)).tolist():
            if joined and start - joined[-1][1] < 0.3 / _BINS:
                joined[-1][1] = end
            else:
                joined.append([start, end])
        return [(start, end - start) for start, end in joined]

    def label(self, axes: Axes, clock: DayClock | None = None) -> None:
        """Hours, and beneath them the time of day if `clock` gives it."""
        most = int(1.2 * axes.figure.bbox.width / axes.figure.dpi) + 2
        ticks = {0.0: 0.0}
        steps = MaxNLocator(most, steps=[1, 2, 3, 6, 10]).tick_values(0, self.edges[-1] / 3600)
        for hour in map(float, steps):
            at = float(self(3600 * hour))
            if 3600 * hour <= self.edges[-1] and at - max(ticks) > 0.75 / most:
                ticks[at] = hour
        names = [
            f"{x:g}" + (f"\n{clock.text(3600 * x)[:5]}" if clock else "") for x in ticks.values()
        ]
        axes.set_xticks(list(ticks), names)
        said = "Hours from the start" + ", and time of day" * bool(clock)
        note = (" " if most > 8 else "\n") + "(long gaps are shortened)"
        axes.set(xlim=(-0.003, 1.003), xlabel=said + note * self.shortened)


def timeline_figure(
    planned: Document,
    scored: Document,
    predictions: Predictions,
    clock: DayClock | None = None,
    faults: Mapping[str, Spans] | None = None,
    width: float = WIDTH,
) -> Figure:
    """`faults` has the time of each kind that the signal check found, if the run made it."""
    onsets_s = [onset_s for onset_s, _ in planned["seizure_times"]]
    axis = TimeAxis(planned["recorded"], max(onsets_s, default=0))
    folds_height = 0.25 + min(0.13 * len(planned["folds"]), 2.0)
    is_wide = width > 2 * COLUMN
    strip = [] if faults is None else [0.14 * max(len(faults), 1)]
    heights = [1.8, *strip, folds_height]
    figure = new_figure((0.9 if is_wide else 1.5) + 0.1 * len(strip) + sum(heights), width)
    trace, *middle, folds = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    for axes in middle:
        _signal(axes, axis, faults or {})
    gaps = axis.edges[1:].reshape(-1, 2)
    trace.broken_barh(axis.bars(gaps), (0, 1), color=PALE, lw=0, label="Not recorded")
    trace.broken_barh(
        axis.bars(planned["preictal"]), (0, 1), color=PREICTAL, lw=0, label="Preictal"
    )
    if clock and axis.edges[-1] < _MAX_NIGHTS * DAY_S:
        nights = intersect(
            clock.spans(*NIGHT_H, axis.edges[-1]), starmap(Span, planned["recorded"])
        )
        if nights:
            trace.broken_barh(axis.bars(nights), (-0.07, 0.05), color=NIGHT, lw=0, label="Night")
    _probability(trace, axis, predictions)
    trace.vlines(axis(onsets_s), 0, 1, color="black", lw=1, label="Seizure")
    _alarms(trace, axis, [fold for fold in scored["folds"] if "alarms_s" in fold])
    trace.set(ylim=(-0.08, 1.15), yticks=[0, 0.5, 1], ylabel="Test probability")
    draw_folds(folds, axis, planned["folds"])
    axis.label(folds, clock)
    handles = trace.get_legend_handles_labels()[0]
    handles += [Patch(color=PARTS[part], label=name) for part, name in _PART_NAMES.items()]
    spacing: Document = {"columnspacing": 1, "handlelength": 1.3, "handletextpad": 0.5}
    figure.legend(
        handles=handles, loc="outside upper center", ncols=12 if is_wide else 3, **spacing
    )
    return figure


def _signal(axes: Axes, axis: TimeAxis, faults: Mapping[str, Spans]) -> None:
    """Each fault has an edge, so that the shortest can be seen."""
    for row, spans in enumerate(faults.values()):
        axes.broken_barh(axis.bars(spans), (row - 0.35, 0.7), color=RED, lw=0.4)
    axes.set_yticks(range(len(faults) or 1), list(faults) or ["Signal"], fontsize=7)
    axes.set_ylim((len(faults) or 1) - 0.5, -0.5)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    axes.set_facecolor("#f4f4f4")
    if not faults:
        axes.text(0.005, 0, "The check found no fault", va="center", color=GREY, fontsize=7)


def _alarms(axes: Axes, axis: TimeAxis, done: Sequence[Document]) -> None:
    false = {time for fold in done for time in fold["false_alarms_s"]}
    true = [time for fold in done for time in fold["alarms_s"] if time not in false]
    for is_false, times in enumerate((true, sorted(false)) if done else ()):
        axes.plot(axis(times), np.full(len(times), 1.08), **ALARM_MARKS[bool(is_false)])
    thresholds = {fold["alarm"]["threshold"] for fold in done}
    if len(thresholds) == 1:
        axes.axhline(thresholds.pop(), color=GREY, lw=0.6, ls="--", marker="", label="Threshold")


def draw_folds(axes: Axes, axis: TimeAxis, folds: Sequence[Document]) -> None:
    for index, fold in enumerate(folds):
        for part, colour in PARTS.items():
            axes.broken_barh(axis.bars(fold[part]), (index - 0.4, 0.8), color=colour, lw=0)
    ticks = range(0, len(folds), len(folds) // 15 + 1)
    axes.set(ylim=(len(folds) - 0.5, -0.5), yticks=ticks, ylabel="Fold")


def _probability(axes: Axes, axis: TimeAxis, predictions: Predictions) -> None:
    """Each bin's range and mean, so that the figure's size does not grow with the hours."""
    if not len(predictions):
        return
    bins = np.minimum((axis(predictions.end_s) * _BINS).astype(int), _BINS - 1)
    used, firsts, counts = np.unique(bins, return_index=True, return_counts=True)
    low, high, mean = np.full((3, _BINS), np.nan)
    low[used] = np.minimum.reduceat(predictions.probability, firsts)
    high[used] = np.maximum.reduceat(predictions.probability, firsts)
    mean[used] = np.add.reduceat(predictions.probability, firsts) / counts
    x = (np.arange(_BINS) + 0.5) / _BINS
    strokes = np.stack([low, high, np.full(_BINS, np.nan)], axis=1)[used]
    axes.plot(np.repeat(x[used], 3), strokes.ravel(), color=SKY, lw=0.7, marker="", alpha=0.6)
    axes.plot(x, mean, color=BLUE, lw=0.6, marker="", label="Probability")
