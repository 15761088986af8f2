"""Forecasts over the months, their cycles, their reliability, and the shares at each risk."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter, PercentFormatter
from scipy.signal import lombscargle

from seizure_lightning.evaluation.chance import proportion_interval
from seizure_lightning.evaluation.forecast import Forecasts
from seizure_lightning.protocol.forecast import DAY_S
from seizure_lightning.reporting.drawing import (
    BLUE,
    COLUMN,
    GREY,
    ORANGE,
    PALE,
    RED,
    SKY,
    new_figure,
    wrapped,
)
from seizure_lightning.runs.recordings import DayClock
from seizure_lightning.wording.forecast import LEVELS

_HEIGHT = 2.6
_LEAST = 1e-4
"""Where a logarithmic axis of probabilities ends."""
_QUANTILES = (0.3, 0.55, 0.75, 0.87, 0.95, 0.985)
_PERCENT = FuncFormatter(lambda share, _: f"{100 * share:g}%")


def risk_figure(found: Forecasts, width: float) -> Figure | None:
    """Each day's range of forecasts, with each seizure at the forecast that it was given."""
    if not len(found.end_s):
        return None
    figure = new_figure(_HEIGHT, width)
    axes, risk = figure.subplots(), found.probability.clip(min=_LEAST)
    day = (found.end_s // DAY_S).astype(int)
    days, firsts = np.unique(day, return_index=True)
    edges = np.arange(days[0], days[-1] + 2)
    low, high, average = np.full((3, len(edges)), np.nan)
    low[days - days[0]] = np.minimum.reduceat(risk, firsts)
    high[days - days[0]] = np.maximum.reduceat(risk, firsts)
    average[days - days[0]] = np.where(found.average > 0, found.average, np.nan)[firsts]
    if len(days) < len(day):
        axes.fill_between(edges, low, high, step="post", color=SKY, lw=0, label="Each day's range")
    else:
        axes.step(edges, high, where="post", color=BLUE, lw=0.7, marker="", label="Forecast")
    axes.step(edges, average, where="post", color=GREY, lw=1, marker="", label="Moving average")
    held = found.outcome > 0
    marks = (found.end_s[held] / DAY_S, risk[held])
    axes.plot(*marks, ls="", marker="o", ms=2.5, color=RED, label="A seizure followed")
    axes.set(xlabel="Days from the start", ylabel="Risk", xlim=(edges[0], edges[-1]))
    if len(days) < len(day):
        axes.set_yscale("log")
        axes.yaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(_PERCENT)
    figure.legend(loc="outside upper center", ncols=3 if width > COLUMN else 2)
    return figure


def daily_figure(found: Forecasts, clock: DayClock | None) -> Figure | None:
    """The tested seizures by the hour, and the forecast where it is of less than a day."""
    labels, protocol = found.labels, found.labels.protocol
    onsets_s = labels.onsets_s[labels.is_forecast_by(found.end_s)]
    if not len(onsets_s):
        return None

    def hour(times_s: np.ndarray) -> np.ndarray:
        return ((clock(times_s) if clock else times_s % DAY_S) // 3600).astype(int)

    figure = new_figure(_HEIGHT, COLUMN)
    axes, edges = figure.subplots(), np.arange(25)
    seen = np.bincount(hour(onsets_s), minlength=24)
    axes.stairs(seen / seen.sum(), edges, fill=True, color=ORANGE, label="Seizures")
    if protocol.sop_min <= 60 and found.probability.any():
        risk = np.bincount(hour(found.end_s + 60 * protocol.sph_min), found.probability, 24)
        axes.stairs(risk / risk.sum(), edges, color=BLUE, lw=1.3, label="Forecast risk")
    axes.set(xlim=(0, 24), xticks=edges[::6], ylabel="Share", title="The daily cycle")
    axes.set_xlabel("Hour of the day" if clock else "Hours from the start, modulo 24")
    axes.yaxis.set_major_formatter(_PERCENT)
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def cycles_figure(found: Forecasts) -> Figure | None:
    """Lomb-Scargle periodograms of the days with a seizure, and of each day's mean forecast."""
    days, day = np.unique(found.end_s // DAY_S, return_inverse=True)
    if len(days) < 21:
        return None
    periods = np.geomspace(2.5, min(60, len(days) / 3), 300)
    figure = new_figure(_HEIGHT, COLUMN)
    axes = figure.subplots()
    for name, colour, series in (
        ("Days with a seizure", ORANGE, 1.0 * (np.bincount(day, found.outcome) > 0)),
        ("Forecast risk", BLUE, np.bincount(day, found.probability) / np.bincount(day)),
    ):
        if np.ptp(series):
            power = lombscargle(days, series - series.mean(), 2 * np.pi / periods, normalize=True)
            axes.plot(periods, power, color=colour, lw=1, marker="", label=name)
    axes.set(xscale="log", xlabel="Period (days)", ylabel="Variance explained")
    ticks = [x for x in (3, 5, 7, 10, 14, 20, 30, 45) if x <= periods[-1]]
    axes.set_xticks(ticks, list(map(str, ticks)))
    axes.set_xticks([], minor=True)
    axes.set_title("Longer cycles")
    axes.yaxis.set_major_formatter(_PERCENT)
    if axes.lines:
        figure.legend(loc="outside lower center", ncols=2)
    return figure


def reliability_figure(patients: Sequence[Forecasts]) -> Figure | None:
    """In bins of quantiles, which narrow towards the high risks, where the seizures are."""
    risk = np.concatenate([[], *(each.probability for each in patients)])
    outcome = np.concatenate([[], *(each.outcome for each in patients)])
    if not len(risk):
        return None
    which = np.unique(np.quantile(risk, _QUANTILES).searchsorted(risk), return_inverse=True)[1]
    count, said, seen = (np.bincount(which, x) for x in (None, risk, outcome))
    limits = np.array(
        [proportion_interval(int(k), int(n)) for k, n in zip(seen, count, strict=True)]
    )
    figure, top = new_figure(2.9, COLUMN), 1.05 * max(limits.max(), (said / count).max())
    axes = figure.subplots()
    axes.plot([0, top], [0, top], color=GREY, lw=0.6, ls="--", marker="")
    axes.vlines(said / count, *limits.T, color=SKY)
    axes.plot(said / count, seen / count, color=BLUE, marker="o", lw=1, clip_on=False)
    root = (lambda x: np.sqrt(np.abs(x)), np.square)
    for set_scale, axis in ((axes.set_xscale, axes.xaxis), (axes.set_yscale, axes.yaxis)):
        set_scale("function", functions=root)
        axis.set_ticks([0, *(float(f"{top * x:.1g}") for x in (0.04, 0.16, 0.4, 0.8))])
        axis.set_major_formatter(_PERCENT)
    axes.set(xlim=(0, top), ylim=(0, top), title="Reliability")
    axes.set(xlabel="Forecast risk", ylabel="How often a seizure followed")
    return figure


def levels_figure(rows: Sequence[Mapping[str, Any]]) -> Figure | None:
    """For each row, a bar of its time above a bar of its seizures."""
    if not (rows := [row for row in rows if row.get("high_risk_seizure_share") is not None]):
        return None
    figure = new_figure(0.9 + 0.4 * len(rows), COLUMN)
    axes, kinds = figure.subplots(), {"time": "time", "seizure": "seizures"}
    places = [index + 0.38 * part for index in range(len(rows)) for part in range(2)]
    left = np.zeros(len(places))
    for level, colour in zip(LEVELS, (SKY, PALE, RED), strict=True):
        shares = [row[f"{level}_risk_{kind}_share"] for row in rows for kind in kinds]
        axes.barh(places, shares, 0.34, left, color=colour, label=level.title())
        left += shares
    names = [f"{wrapped(row['id'], 14)}: {name}" for row in rows for name in kinds.values()]
    axes.set_yticks(places, names, fontsize=7)
    axes.set(xlim=(0, 1), ylim=(places[-1] + 0.3, -0.3), title="Shares at each risk")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside lower center", ncols=3)
    return figure
