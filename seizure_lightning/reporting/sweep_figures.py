"""A sweep's history, importances and BLS heat map (Shi and Liu, Fig. 5). All on validation data."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from seizure_lightning.reporting.drawing import BLUE, COLUMN, SKY, new_figure, wrapped
from seizure_lightning.reporting.gallery import Gallery, Picture

Document = Mapping[str, Any]
_BLS_KEYS = ("model.feature_groups", "model.nodes_per_group", "model.enhancement_nodes")
_HEAT_BINS = 6


def sweep_pictures(
    gallery: Gallery, studies: Sequence[Document], settings: Document
) -> list[Picture]:
    """`settings` gives the dotted keys that the trials leave as they are."""
    found = ([x for x in study["trials"] if x["state"] == "complete"] for study in studies)
    if not (histories := list(filter(None, found))):
        return []
    trials = [trial for history in histories for trial in history]
    importances = [study["importances"] for study in studies if study["importances"]]
    pictures = (
        gallery.add("sweep", "The best objective after each trial", history_figure(histories)),
        gallery.add("importance", "How much each setting matters", _importances(importances)),
        gallery.add("bls", "Validation AUC by the BLS sizes", _heat_map(trials, settings)),
    )
    return list(filter(None, pictures))


def history_figure(histories: Sequence[Sequence[Document]]) -> Figure:
    """One line, however many studies there are: the median of their best trials so far."""
    values = np.full((len(histories), max(x["trial"] for y in histories for x in y) + 1), np.nan)
    for row, history in zip(values, histories, strict=True):
        row[[x["trial"] for x in history]] = [x["scores"]["objective"] for x in history]
    best = np.fmax.accumulate(values, axis=1)
    begun = ~np.isnan(best).any(axis=0)
    numbers = np.arange(values.shape[1])
    low, middle, high = np.percentile(best[:, begun], [25, 50, 75], axis=0)
    figure = new_figure(2.8, COLUMN)
    axes = figure.subplots()
    label = "Best so far" if len(histories) == 1 else f"Median of {len(histories)} studies"
    axes.plot(numbers[begun], middle, color=BLUE, marker="o" * (len(middle) < 30), label=label)
    if len(histories) == 1:
        axes.plot(numbers, values[0], marker=".", ls="", color=SKY, label="A trial", zorder=1)
    else:
        axes.fill_between(numbers[begun], low, high, color=SKY, alpha=0.3, label="Middle half")
    axes.set(title="The best objective so far", xlabel="Trial", ylabel="Objective")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    axes.legend(loc="lower right")
    return figure


def _importances(found: Sequence[Mapping[str, float]]) -> Figure | None:
    means = {key: np.mean([each.get(key, 0) for each in found]) for x in found for key in x}
    if len(means) < 2:
        return None
    ranked = sorted(means, key=lambda key: means[key])
    figure = new_figure(max(2.8, 0.8 + 0.3 * len(ranked)), COLUMN)
    axes = figure.subplots()
    axes.barh([wrapped(key, 20) for key in ranked], [means[key] for key in ranked], 0.5, color=BLUE)
    axes.set(title="What mattered", xlabel="Importance, mean over studies", xlim=(0, 1))
    return figure


def _heat_map(trials: Sequence[Document], settings: Document) -> Figure | None:
    if not any(key in trials[0]["settings"] for key in _BLS_KEYS):
        return None
    sizes = np.array(
        [[x["settings"].get(key, settings.get(key, 0)) for key in _BLS_KEYS] for x in trials]
    )
    columns, column_names = _binned(sizes[:, 0] * sizes[:, 1])
    rows, row_names = _binned(sizes[:, 2])
    cells = defaultdict(list)
    for row, column, trial in zip(rows, columns, trials, strict=True):
        if trial["scores"]["auc"] is not None:
            cells[row, column].append(trial["scores"]["auc"])
    grid = np.full((len(row_names), len(column_names)), np.nan)
    for place, values in cells.items():
        grid[place] = np.mean(values)
    figure = new_figure(2.8, COLUMN)
    axes = figure.subplots()
    image = axes.imshow(grid, origin="lower", aspect="auto", interpolation="none")
    axes.set_xticks(range(len(column_names)), column_names, rotation=45, ha="right")
    axes.set_yticks(range(len(row_names)), row_names)
    axes.set(title="Mean validation AUC", xlabel="Feature nodes", ylabel="Enhancement nodes")
    figure.colorbar(image, ax=axes)
    return figure


def _binned(values: np.ndarray) -> tuple[list[int], list[str]]:
    levels = np.unique(values)
    groups = np.array_split(levels, min(len(levels), _HEAT_BINS))
    names = [str(x[0]) if len(x) == 1 else f"{x[0]}-{x[-1]}" for x in groups]
    return np.searchsorted([group[-1] for group in groups], values).tolist(), names
