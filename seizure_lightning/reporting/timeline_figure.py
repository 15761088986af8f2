"""Probability over time with seizures and alarms (Zheng et al., Fig. 6), and the folds below it."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.reporting.drawing import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PALE,
    PREICTAL,
    RED,
    SKY,
    new_figure,
)

Document = dict[str, Any]
PARTS = {"train": SKY, "val": ORANGE, "test": GREEN}
_BINS = 900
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

    def label(self, axes: Axes) -> None:
        ticks = {0.0: 0.0}
        for hour in MaxNLocator(12).tick_values(0, self.edges[-1] / 3600):
            at = float(self(3600 * hour))
            if 3600 * hour <= self.edges[-1] and at - max(ticks) > 0.04:
                ticks[at] = hour
        axes.set_xticks(list(ticks), [f"{hour:g}" for hour in ticks.values()])
        note = " (long gaps are shortened)" if self.shortened else ""
        axes.set(xlim=(-0.003, 1.003), xlabel=f"Hours from the first recording{note}")


def timeline_figure(planned: Document, scored: Document, predictions: Predictions) -> Figure:
    onsets_s = [onset_s for onset_s, _ in planned["seizure_times"]]
    axis = TimeAxis(planned["recorded"], max(onsets_s, default=0))
    folds_height = 0.3 + min(0.16 * len(planned["folds"]), 2.5)
    figure = new_figure(2.7 + folds_height)
    trace, folds = figure.subplots(2, sharex=True, height_ratios=[1.8, folds_height])
    gaps = axis.edges[1:].reshape(-1, 2)
    trace.broken_barh(axis.bars(gaps), (0, 1), color=PALE, lw=0, label="Not recorded")
    trace.broken_barh(
        axis.bars(planned["preictal"]), (0, 1), color=PREICTAL, lw=0, label="Preictal"
    )
    _probability(trace, axis, predictions)
    trace.vlines(axis(onsets_s), 0, 1, color="black", lw=1, label="Seizure")
    done = [fold for fold in scored["folds"] if "alarms_s" in fold]
    false = {time for fold in done for time in fold["false_alarms_s"]}
    true = [time for fold in done for time in fold["alarms_s"] if time not in false]
    for times, marker, colour, name in (
        (true, "v", GREEN, "Alarm"),
        (sorted(false), "x", RED, "False alarm"),
    ):
        if done:
            at = axis(times)
            trace.plot(
                at, np.full(len(at), 1.08), marker=marker, ms=6, ls="", color=colour, label=name
            )
    thresholds = {fold["alarm"]["threshold"] for fold in done}
    if len(thresholds) == 1:
        trace.axhline(thresholds.pop(), color=GREY, lw=0.6, ls="--", marker="", label="Threshold")
    trace.set(ylim=(0, 1.15), yticks=[0, 0.5, 1], ylabel="Test probability")
    trace.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=7)
    draw_folds(folds, axis, planned["folds"])
    axis.label(folds)
    handles = [Patch(color=colour, label=part) for part, colour in PARTS.items()]
    folds.legend(handles=handles, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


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
    axes.plot(x, mean, color=BLUE, lw=0.6, marker="", label="Probability (mean and range)")
