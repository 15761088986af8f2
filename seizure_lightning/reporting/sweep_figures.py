"""A sweep's history, importances and BLS heat map (Shi and Liu, Fig. 5). All on validation data."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from seizure_lightning.reporting.drawing import BLUE, GREY, SKY, new_figure

Document = Mapping[str, Any]
_BLS_KEYS = ("model.feature_groups", "model.nodes_per_group", "model.enhancement_nodes")
_HEAT_BINS = 6


def sweep_figure(studies: Sequence[Document], settings: Document) -> Figure | None:
    """`settings` gives the dotted keys that the trials leave as they are."""
    histories = [[x for x in study["trials"] if x["state"] == "complete"] for study in studies]
    trials = [trial for history in histories for trial in history]
    if not trials:
        return None
    has_bls = any(key in trials[0]["settings"] for key in _BLS_KEYS)
    figure = new_figure(3.3)
    history_axes, importance_axes, *heat_axes = figure.subplots(1, 2 + has_bls)
    for history in filter(None, histories):
        history = sorted(history, key=lambda trial: trial["trial"])
        numbers, values = [x["trial"] for x in history], [x["scores"]["objective"] for x in history]
        if len(trials) <= 2000:
            history_axes.plot(numbers, values, marker=".", ls="", color=SKY, ms=3)
        best = np.maximum.accumulate(values)
        history_axes.step(numbers, best, where="post", color=BLUE, lw=0.8, marker="")
    history_axes.set(title="Trials, and each study's best", xlabel="Trial", ylabel="Objective")
    history_axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    _importances(
        importance_axes, [study["importances"] for study in studies if study["importances"]]
    )
    for axes in heat_axes:
        _heat_map(axes, trials, settings)
    return figure


def _importances(axes: Axes, found: Sequence[Mapping[str, float]]) -> None:
    means = {key: np.mean([each.get(key, 0) for each in found]) for x in found for key in x}
    ranked = sorted(means, key=lambda key: means[key])
    axes.barh(ranked, [means[key] for key in ranked], color=BLUE)
    axes.set(title="Importance, mean over studies")
    if not found:
        axes.text(0.5, 0.5, "No trials differ", ha="center", color=GREY, transform=axes.transAxes)


def _heat_map(axes: Axes, trials: Sequence[Document], settings: Document) -> None:
    sizes = np.array(
        [[x["settings"].get(key, settings.get(key, 0)) for key in _BLS_KEYS] for x in trials]
    )
    columns, column_names = _binned(sizes[:, 0] * sizes[:, 1])
    rows, row_names = _binned(sizes[:, 2])
    cells = defaultdict(list)
    for row, column, trial in zip(rows, columns, trials, strict=True):
        cells[row, column].append(trial["scores"]["auc"])
    grid = np.full((len(row_names), len(column_names)), np.nan)
    for place, values in cells.items():
        grid[place] = np.mean(values)
    image = axes.imshow(grid, origin="lower", aspect="auto", interpolation="none")
    axes.set_xticks(range(len(column_names)), column_names, rotation=45, ha="right", fontsize=8)
    axes.set_yticks(range(len(row_names)), row_names, fontsize=8)
    axes.set(title="Mean validation AUC", xlabel="Feature nodes", ylabel="Enhancement nodes")
    axes.figure.colorbar(image, ax=axes)


def _binned(values: np.ndarray) -> tuple[list[int], list[str]]:
    levels = np.unique(values)
    groups = np.array_split(levels, min(len(levels), _HEAT_BINS))
    names = [str(x[0]) if len(x) == 1 else f"{x[0]}-{x[-1]}" for x in groups]
    return np.searchsorted([group[-1] for group in groups], values).tolist(), names
