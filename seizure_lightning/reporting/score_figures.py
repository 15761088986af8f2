"""Curves over thresholds, and AUC for each seizure (Shi and Liu, Fig. 3)."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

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
    calibration.plot(*columns(curves["calibration"], "probability", "preictal_share"))
    calibration.set(
        title="Calibration", xlabel="Probability given", ylabel="Share that is preictal"
    )
    for axes in (roc, calibration):
        axes.plot([0, 1], [0, 1], color=GREY, lw=0.6, ls="--", marker="")
    for axes in rest:
        draw_operating(axes, curves, pooled, BLUE, marker=".")
        axes.set_title("By threshold (ring: as scored)")
    return figure


def seizure_figure(patients: Sequence[Document]) -> Figure | None:
    groups = {
        patient["id"]: found
        for patient in patients
        if (found := [x for fold in patient["folds"] for x in fold.get("per_seizure", ())])
    }
    if not groups:
        return None
    figure = new_figure(2.6)
    axes = figure.subplots()
    at, centres = 0, []
    for seizures in groups.values():
        colours = [BLUE if each["predicted"] else ORANGE for each in seizures]
        places = range(at, at + len(seizures))
        axes.bar(places, [each["auc"] or 0 for each in seizures], color=colours)
        for place, each, colour in zip(places, seizures, colours, strict=True):
            if each["auc"] is None:
                axes.plot(place, 0.03, marker="x", color=colour)
        centres.append(at + (len(seizures) - 1) / 2)
        at += len(seizures) + 1
    axes.axhline(0.5, color=GREY, lw=0.6, ls="--", marker="")
    axes.set_xticks(centres, list(groups), rotation=45 if len(groups) > 10 else 0)
    axes.set(ylabel="AUC", ylim=(0, 1), xlim=(-1, max(at - 1, 12)))
    handles = [Patch(color=BLUE, label="Predicted"), Patch(color=ORANGE, label="Missed")]
    axes.legend(handles=handles, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return figure
