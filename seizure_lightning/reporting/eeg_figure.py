"""A page of EEG as it is read on a ward, with the probability and the signal check beneath it.

Only `inspect` draws this. Raw EEG goes into no report.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress, pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.reporting.drawing import (
    BLUE,
    GREY,
    PALE,
    PREICTAL,
    PURPLE,
    RED,
    SKY,
    new_figure,
    wrapped,
)
from seizure_lightning.reporting.eeg_page import EegPage, chain_of, side_of
from seizure_lightning.reporting.timeline_figure import ALARM_MARKS
from seizure_lightning.runs.recordings import DayClock
from seizure_lightning.timeline import Span, Spans, intersect, subtract

_WIDTH, _TRACE_HEIGHT = 13.0, 0.36
_SIDES = {"left": "#123f8c", "right": "#a31515", "": "black"}


@dataclass(frozen=True)
class Around:
    """What the run knows of the time around a moment."""

    moment_s: float
    span: Span
    recorded: Spans
    preictal: Spans
    seizures: Spans
    folds: Sequence[tuple[Predictions, float | None]]
    """Each fold's test probabilities, and its threshold."""
    untested: Sequence[Predictions]
    """Probabilities that the verdict uses, and over which the alarm rule did not run."""
    alarms: Sequence[tuple[float, bool]]
    """Each one's time, and whether it is false."""
    faults: Mapping[str, Spans] | None
    """What the signal check found, by its title. None if nothing was checked."""
    clock: DayClock | None


def eeg_figure(title: str, page: EegPage | None, around: Around) -> Figure:
    """Without `page`, as for precomputed features, only the lower part is drawn."""
    strip = 0.12 + 0.16 * max(len(around.faults or ()), 1)
    heights = [max(_TRACE_HEIGHT * (len(page.channels) + 3), 3.2)] if page else []
    figure = new_figure(sum(heights) + 3 + strip, _WIDTH)
    *upper, trace, faults = figure.subplots(len(heights) + 2, height_ratios=[*heights, 1.5, strip])
    figure.suptitle(wrapped(title, 150), x=0.005, ha="left", fontsize=11, weight="bold")
    if page:
        _draw_page(upper[0], page, around)
        trace.axvspan(
            *_minutes(page.span, around), color="black", alpha=0.25, lw=0, label="This page"
        )
    _draw_probability(trace, around)
    _draw_faults(faults, around)
    for axes in (trace, faults):
        axes.set_xlim(*_minutes(around.span, around))
    trace.tick_params(labelbottom=False)
    _label_time(faults, around, 60, "Minutes")
    return figure


def _minutes(times_s: Sequence[float] | np.ndarray, around: Around) -> np.ndarray:
    return (np.asarray(times_s) - around.moment_s) / 60


def _bars(spans: Spans, around: Around) -> list[tuple[float, float]]:
    shown = intersect(spans, [around.span])
    return [((x.start_s - around.moment_s) / 60, x.duration_s / 60) for x in shown]


def _label_time(axes: Axes, around: Around, unit_s: float, unit: str) -> None:
    def name(at: float, _: object) -> str:
        time = around.clock and around.clock.text(around.moment_s + unit_s * at)
        return f"{at:g}" + (f"\n{time[:5] if unit_s > 1 else time}" if time else "")

    axes.xaxis.set_major_locator(MaxNLocator(14, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(name))
    axes.set_xlabel(f"{unit} from the marked time" + ", and time of day" * bool(around.clock))


def _draw_page(axes: Axes, page: EegPage, around: Around) -> None:
    """The vertical axis points down, and so negative voltages point up."""
    chains = list(map(chain_of, page.channels))
    rows = np.cumsum([0, *(1 + 0.5 * (a != b) for a, b in pairwise(chains))])
    start_s, end_s = (time_s - around.moment_s for time_s in page.span)
    bottom = rows[-1] + 1.8
    axes.set(xlim=(start_s, end_s), ylim=(bottom, -1.2))
    axes.vlines(np.arange(np.ceil(start_s), end_s), -1.2, bottom, "#cfd8cf", lw=0.5, zorder=0)
    colours = [_SIDES[side_of(name)] for name in page.channels]
    for times_s, signal in page.pieces:
        for row, samples, colour in zip(rows, signal, colours, strict=True):
            axes.plot(
                times_s - around.moment_s, row + samples / page.uv, colour, lw=0.45, marker=""
            )
    axes.set_yticks(rows, page.channels)
    for label, colour in zip(axes.get_yticklabels(), colours, strict=True):
        label.set_color(colour)
    _shade(axes, subtract([page.span], around.recorded), around, "Not recorded", PALE)
    _shade(axes, intersect([page.span], around.seizures), around, "Seizure", PURPLE)
    for title, channels, span in page.faults:
        named = [{x, *x.split("-")} & {*channels} for x in page.channels]  # or by an electrode
        bands = [(row - 0.5, row + 0.5) for row in compress(rows, named)]
        for top, low in bands if channels else [(-1.2, bottom)]:
            x = np.array(span) - around.moment_s
            axes.fill_between(x, top, low, color=RED, alpha=0.15, lw=0)
            axes.text(x[0], top, f" {title}", va="top", color=RED, fontsize=7, clip_on=True)
    axes.axvline(0, color=RED, lw=1.2, ls="--", marker="")
    corner = end_s - 0.02 * (end_s - start_s)
    axes.plot([corner - 1, corner, corner], [bottom - 0.15] * 2 + [bottom - 1.15], "k", marker="")
    axes.text(corner - 1, bottom - 0.15, f"1 s, {page.uv:g} µV ", ha="right", va="bottom")
    axes.set_title(page.how, loc="left", color=GREY)
    axes.tick_params(axis="y", length=0)
    _label_time(axes, around, 1, "Seconds")


def _shade(axes: Axes, spans: Spans, around: Around, title: str, colour: str) -> None:
    for start_s, end_s in np.array(spans).reshape(-1, 2) - around.moment_s:
        axes.axvspan(start_s, end_s, color=colour, alpha=0.5 if colour == PALE else 0.12, lw=0)
        axes.text(start_s, -1.15, f" {title}", va="top", color=GREY, clip_on=True)


def _draw_probability(axes: Axes, around: Around) -> None:
    for spans, colour, label in (
        (subtract([around.span], around.recorded), PALE, "Not recorded"),
        (around.preictal, PREICTAL, "Preictal"),
        (around.seizures, PURPLE, "Seizure"),
    ):
        if bars := _bars(spans, around):
            axes.broken_barh(bars, (0, 1), color=colour, lw=0.5, label=label)
    for windows in around.untested:
        _draw_windows(axes, windows, around, color=SKY, label="Not scored")
    for windows, threshold in around.folds:
        if len(at := _draw_windows(axes, windows, around, color=BLUE, label="Probability")):
            level = np.where(np.isnan(at), np.nan, np.nan if threshold is None else threshold)
            axes.plot(at, level, color=GREY, lw=0.8, ls="--", marker="", label="Threshold")
    for time_s, is_false in around.alarms:
        if around.span.start_s <= time_s <= around.span.end_s:
            axes.plot(_minutes([time_s], around), [1.1], **ALARM_MARKS[is_false])
    axes.axvline(0, color=RED, lw=0.8, ls="--", marker="")
    axes.set(ylim=(0, 1.2), yticks=[0, 0.5, 1], ylabel="Probability")
    handles, labels = axes.get_legend_handles_labels()
    if not {"Probability", "Not scored"} & set(labels):
        axes.text(0.01, 0.5, "No fold tested this time.", color=GREY, transform=axes.transAxes)
    if once := dict(zip(labels, handles, strict=True)):
        axes.legend(once.values(), once, loc="lower right", bbox_to_anchor=(1, 1), ncols=9)


def _draw_windows(axes: Axes, windows: Predictions, around: Around, **style: Any) -> np.ndarray:
    """A point at each window's end. Returns where they lie, with NaN at each gap."""
    shown = windows[slice(*windows.end_s.searchsorted(around.span))]
    gaps = np.flatnonzero(
        shown.start_s[1:] - shown.end_s[:-1] > shown.end_s[1:] - shown.start_s[1:]
    )
    at = np.insert(_minutes(shown.end_s, around), gaps + 1, np.nan)
    if len(at):
        values = np.insert(shown.probability, gaps + 1, np.nan)
        axes.plot(at, values, lw=0.9, marker=".", ms=3, **style)
    return at


def _draw_faults(axes: Axes, around: Around) -> None:
    found = around.faults or {}
    for row, spans in enumerate(found.values()):
        axes.broken_barh(_bars(spans, around), (row - 0.35, 0.7), color=RED, lw=0.6)
    axes.set_yticks(range(len(found) or 1), list(found) or ["Signal check"])
    axes.set_ylim((len(found) or 1) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    if not found:
        said = "The run did not check this time" if around.faults is None else "Nothing found"
        axes.text(0.01, 0.5, said, color=GREY, va="center", transform=axes.transAxes)
