"""Curves over thresholds, and the reliability diagram."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seizure_lightning.reporting.drawing import BLUE, COLUMN, GREY, ORANGE, new_figure
from seizure_lightning.reporting.gallery import Gallery, Picture
from seizure_lightning.wording.display import number

Document = Mapping[str, Any]
_HEIGHT = 2.9


def columns(points: Sequence[Document], x: str, y: str) -> tuple[list[float], list[float]]:
    defined = [point for point in points if point[x] is not None and point[y] is not None]
    return [point[x] for point in defined], [point[y] for point in defined]


def curve_pictures(gallery: Gallery, curves: Document, pooled: Document) -> list[Picture]:
    bins = curves["reliability"] or curves["calibration"]
    pictures = (
        gallery.add("roc", "The ROC of all test windows", _roc(curves, pooled)),
        gallery.add("reliability", "How often each probability comes true", _reliability(bins)),
        gallery.add("operating", "Sensitivity against false alarms", _operating(curves, pooled)),
    )
    return list(filter(None, pictures))


def draw_roc(axes: Axes, curves: Document, **style: Any) -> Any:
    points = columns(curves["roc"], "false_positive_rate", "true_positive_rate")
    axes.plot([0, 1], [0, 1], color=GREY, lw=0.6, ls="--", marker="")
    axes.set(xlabel="False positive rate", ylabel="True positive rate")
    axes.set_title("ROC of all test windows, pooled")
    return axes.plot(*points, lw=1.2, **style)[0]


def draw_operating(
    axes: Axes, curves: Document, pooled: Document, colour: Any, marker: str = ""
) -> None:
    """The curve, with a ring at the rule that was scored."""
    points = columns(curves["operating"], "fpr_per_hour", "sensitivity")
    axes.plot(*points, lw=1.2, marker=marker, color=colour)
    chosen = columns([pooled], "fpr_per_hour", "sensitivity")
    axes.plot(*chosen, marker="o", ms=9, mfc="none", mew=1.5, color=colour, clip_on=False)
    axes.set(xlabel="False alarms an hour", ylabel="Sensitivity", ylim=(-0.03, 1.03))
    axes.set_title("By threshold (ring: as scored)")


def _roc(curves: Document, pooled: Document) -> Figure | None:
    if not curves["roc"]:
        return None
    figure = new_figure(_HEIGHT, COLUMN)
    axes = figure.subplots()
    draw_roc(axes, curves, marker="", color=BLUE, label=f"Area {number('', pooled['auc_pooled'])}")
    axes.legend(loc="lower right")
    return figure


def _operating(curves: Document, pooled: Document) -> Figure | None:
    if not columns(curves["operating"], "fpr_per_hour", "sensitivity")[0]:
        return None
    figure = new_figure(_HEIGHT, COLUMN)
    draw_operating(figure.subplots(), curves, pooled, BLUE, marker=".")
    return figure


def _reliability(bins: Sequence[Document]) -> Figure | None:
    """On square-root scales, which open up the few percent where most windows lie."""
    if not bins:
        return None
    figure = new_figure(_HEIGHT, COLUMN)
    axes = figure.subplots()
    given, share = np.sqrt(columns(bins, "probability", "preictal_share"))
    windows = np.array([each["windows"] for each in bins])
    axes.plot([0, 1], [0, 1], color=GREY, lw=0.6, ls="--", marker="")
    axes.plot(given, share, color=BLUE, lw=1, marker="")
    axes.scatter(given, share, 6 + 120 * windows / windows.sum(), BLUE, clip_on=False)
    prevalence = np.average(share**2, weights=windows)
    label = f"All windows: {100 * prevalence:.2g}%"
    axes.axhline(np.sqrt(prevalence), color=ORANGE, lw=0.8, marker="", label=label)
    axes.legend(loc="upper left")
    percents = np.array([0, 1, 5, 10, 25, 50, 100])
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(np.sqrt(percents / 100), list(map(str, percents)))
    axes.set(title="Reliability", xlabel="Probability given (%)", ylabel="Preictal windows (%)")
    return figure
