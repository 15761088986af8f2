"""Curves over thresholds, and the reliability diagram."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seizure_lightning.reporting.drawing import BLUE, GREY, ORANGE, new_figure

Document = Mapping[str, Any]


def columns(points: Sequence[Document], x: str, y: str) -> tuple[list[float], list[float]]:
    defined = [point for point in points if point[x] is not None and point[y] is not None]
    return [point[x] for point in defined], [point[y] for point in defined]


def draw_operating(
    axes: Axes, curves: Document, pooled: Document, colour: Any, marker: str = ""
) -> None:
    """The curve, with a ring at the rule that was scored."""
    points = columns(curves["operating"], "fpr_per_hour", "sensitivity")
    axes.plot(*points, lw=1.2, marker=marker, color=colour)
    chosen = columns([pooled], "fpr_per_hour", "sensitivity")
    axes.plot(*chosen, marker="o", ms=9, mfc="none", mew=1.5, color=colour, clip_on=False)
    axes.set(xlabel="False alarms an hour", ylabel="Sensitivity", ylim=(-0.03, 1.03))


def curves_figure(curves: Document, pooled: Document) -> Figure:
    figure = new_figure(3.1)
    roc, calibration, *rest = figure.subplots(1, 3 if curves["operating"] else 2)
    roc.plot(*columns(curves["roc"], "false_positive_rate", "true_positive_rate"), marker="")
    roc.set(
        title="ROC, all test windows", xlabel="False positive rate", ylabel="True positive rate"
    )
    roc.plot([0, 1], [0, 1], color=GREY, lw=0.6, ls="--", marker="")
    _draw_reliability(calibration, curves["reliability"] or curves["calibration"])
    for axes in rest:
        draw_operating(axes, curves, pooled, BLUE, marker=".")
        axes.set_title("By threshold (ring: as scored)")
    return figure


def _draw_reliability(axes: Axes, bins: Sequence[Document]) -> None:
    """On square-root scales, which open up the few percent where most windows lie."""
    given, share = np.sqrt(columns(bins, "probability", "preictal_share"))
    windows = np.array([each["windows"] for each in bins])
    axes.plot([0, 1], [0, 1], color=GREY, lw=0.6, ls="--", marker="")
    axes.plot(given, share, color=BLUE, lw=1, marker="")
    if bins:
        axes.scatter(given, share, 6 + 120 * windows / windows.sum(), BLUE, clip_on=False)
        prevalence = np.average(share**2, weights=windows)
        label = f"All windows: {100 * prevalence:.2g}%"
        axes.axhline(np.sqrt(prevalence), color=ORANGE, lw=0.8, marker="", label=label)
        axes.legend(loc="upper left")
    percents = np.array([0, 1, 5, 10, 25, 50, 100])
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(np.sqrt(percents / 100), list(map(str, percents)))
    axes.set(title="Reliability", xlabel="Probability given (%)", ylabel="Preictal windows (%)")
