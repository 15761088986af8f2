"""Several runs in one figure."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from seizure_lightning.reporting.drawing import COLUMN, PALE, new_figure, wrapped
from seizure_lightning.reporting.entries import Entry, patient_ids
from seizure_lightning.reporting.score_figures import draw_operating, draw_roc
from seizure_lightning.reporting.summary import defined
from seizure_lightning.wording import display

_DRAWN = ("auc", "local_auc", "sensitivity", "fpr_per_hour")
_LIMITS = {"fpr_per_hour": (0, None), "forecast_skill": (None, None)}
_LETTERS_AN_INCH, _LINE_HEIGHT, _PATIENT_WIDTH = 11, 0.15, 0.115


def _with_legend(height: float, width: float, labels: Sequence[str]) -> tuple[Figure, Any]:
    """A figure with room for these labels above it, and the function that adds them."""
    letters = int(_LETTERS_AN_INCH * width) + 5
    columns = max(letters // (max(map(len, labels)) + 5), 1)
    # A leading _ would hide a label.
    texts = [f" {wrapped(label, letters)}" for label in labels]
    lines = -(-sum(text.count("\n") + 1 for text in texts) // columns)
    figure = new_figure(height + _LINE_HEIGHT * lines, width)

    def legend(handles: Sequence[Any]) -> None:
        figure.legend(handles, texts, loc="outside upper center", ncols=columns, labelspacing=0.3)

    return figure, legend


def patients_figure(entries: Sequence[Entry], width: float) -> Figure | None:
    """It grows wider than `width` where the patients' names need that."""
    names = patient_ids(entries)
    means = [entry.results["mean"] for entry in entries]
    keys = [k for k in defined(entries, _DRAWN) if any(x.get(k) is not None for x in means)]
    if not keys:
        return None
    ticks = [name if len(name) <= 19 else f"{name[:9]}…{name[-9:]}" for name in names]
    width, longest = max(width, 0.6 + _PATIENT_WIDTH * len(names)), max(map(len, ticks))
    upright = len(names) * (longest + 2) > _LETTERS_AN_INCH * (width - 0.6)
    height = 0.4 + 1.25 * len(keys) + upright * longest / _LETTERS_AN_INCH
    figure, legend = _with_legend(height, width, [entry.label for entry in entries])
    shifts = np.linspace(-0.45, 0.45, len(entries) + 2)[1:-1]
    size = float(np.clip(50 * width / len(names) / len(entries), 2.5, 6))
    for axes, key in zip(
        figure.subplots(len(keys), sharex=True, squeeze=False)[:, 0], keys, strict=True
    ):
        lines = []
        for entry, shift in zip(entries, shifts, strict=True):
            rows, at = [entry.patients.get(x, {}) for x in names], np.arange(len(names)) + shift
            values, clock = (np.array([x.get(k) for x in rows], float) for k in (key, "clock_auc"))
            lines += axes.plot(at, values, ls="", ms=size, clip_on=False)
            if key == "auc":
                axes.scatter(at, clock, 2.5 * size**2, "black", marker="_", lw=1, clip_on=False)
        edges = np.arange(1, len(names)) - 0.5
        axes.vlines(edges, 0, 1, PALE, lw=0.6, transform=axes.get_xaxis_transform(), zorder=0)
        axes.set(ylabel=display.title(key), xlim=(-0.5, len(names) - 0.5))
        axes.set_ylim(*_LIMITS.get(key, (0, 1)))
    axes.set_xticks(range(len(names)), ticks, rotation=90 * upright)
    legend(lines)
    return figure


def curves_figure(entries: Sequence[Entry], width: float) -> Figure:
    """Each run's label gives the area under the curve that is drawn."""
    drawn = [next(iter(entry.run.seed_runs.values()), entry.run) for entry in entries]
    pooled = [run.results["pooled"] for run in drawn]
    labels = [
        f"{entry.label}: area {display.number('auc', own['auc_pooled'])}"
        for entry, own in zip(entries, pooled, strict=True)
    ]
    is_wide = width > 2 * COLUMN
    found = [run.curves for run in drawn]
    panels = 1 + any(curves["operating"] for curves in found)
    figure, legend = _with_legend(3.6 if is_wide else 2.5 * panels, width, labels)
    roc, *rest = figure.subplots(*((1, 2) if is_wide else (panels, 1)), squeeze=False).flat
    lines = []
    for index, (curves, own) in enumerate(zip(found, pooled, strict=True)):
        # Markers start at different places, so that curves that coincide can both be seen.
        lines.append(draw_roc(roc, curves, markevery=(0.2 * index / len(drawn), 0.2)))
        if panels > 1:
            draw_operating(rest[0], curves, own, lines[-1].get_color())
    for unused in rest[panels - 1 :]:
        unused.axis("off")
    legend(lines)
    return figure
