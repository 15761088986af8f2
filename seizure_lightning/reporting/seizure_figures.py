"""How each seizure fared, and how the probability approaches it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seizure_lightning.reporting.drawing import (
    BLUE,
    COLUMN,
    GREY,
    PALE,
    PREICTAL,
    RED,
    SKY,
    new_figure,
    wrapped,
)
from seizure_lightning.reporting.gallery import Gallery, Picture

Document = Mapping[str, Any]
_MARKS: dict[bool, dict[str, Any]] = {
    True: {"marker": "o", "color": BLUE, "label": "Predicted", "ls": "", "ms": 4},
    False: {"marker": "x", "color": RED, "label": "Missed", "ls": "", "ms": 5},
}
_MAX_LINES = 200


def seizure_pictures(
    gallery: Gallery, patients: Sequence[Document], sph_min: float, sop_min: float
) -> list[Picture]:
    """A row for each patient, with a mark for each seizure. AUC is Fig. 3 of Shi and Liu."""
    groups = {
        patient["id"]: found
        for patient in patients
        if (found := [x for fold in patient["folds"] for x in fold.get("per_seizure", ())])
    }
    if not groups:
        return []
    pictures = [
        gallery.add("lead_time", "Each seizure's lead time", _leads(groups, sph_min, sop_min))
    ]
    for key, name in (("auc", "AUC"), ("local_auc", "Local AUC")):
        if any(each[key] is not None for own in groups.values() for each in own):
            figure, axes = _marks(groups, key, np.nan)
            axes.axvline(0.5, color=GREY, lw=0.6, ls="--", marker="")
            axes.set(xlim=(-0.03, 1.03), xticks=[0, 0.5, 1], xlabel=name)
            pictures.append(gallery.add(f"seizure_{key}", f"Each seizure's {name}", figure))
    return list(filter(None, pictures))


def _leads(groups: Mapping[str, Sequence[Document]], sph_min: float, sop_min: float) -> Figure:
    earliest, missed = sph_min + sop_min, sph_min - 0.25 * sop_min
    figure, axes = _marks(groups, "lead_time_min", missed)
    ticks = np.linspace(earliest, sph_min, 4)
    axes.axvspan(sph_min, earliest, color=PREICTAL, lw=0, alpha=0.5)
    axes.set_xticks([*ticks, missed], [*(f"{tick:.3g}" for tick in ticks), "missed"])
    axes.set(xlim=(earliest + 0.03 * sop_min, missed - 0.1 * sop_min), xlabel="Lead time (min)")
    return figure


def _marks(
    groups: Mapping[str, Sequence[Document]], key: str, undefined: float
) -> tuple[Figure, Axes]:
    names = [
        f"{wrapped(name, 16)}  {sum(x['predicted'] for x in own)}/{len(own)}"
        for name, own in groups.items()
    ]
    row_height = 0.08 + 0.13 * max(name.count("\n") + 1 for name in names)
    figure = new_figure(0.9 + row_height * max(len(groups), 3), COLUMN)
    axes = figure.subplots()
    seizures = [each for own in groups.values() for each in own]
    heights = np.concatenate(
        [k + np.linspace(-0.4, 0.4, len(own) + 2)[1:-1] for k, own in enumerate(groups.values())]
    )
    values = np.nan_to_num(np.array([each[key] for each in seizures], float), nan=undefined)
    for predicted, mark in _MARKS.items():
        chosen = [each["predicted"] == predicted for each in seizures]
        axes.plot(values[chosen], heights[chosen], **mark)
    for row in range(1, len(groups)):
        axes.axhline(row - 0.5, color=PALE, lw=0.6, marker="")
    axes.tick_params(axis="y", length=0)
    axes.set_yticks(range(len(groups)), names)
    axes.set_ylim(len(groups) - 0.5, -0.5)
    figure.legend(loc="outside upper center", ncols=2)
    return figure, axes


def onset_figure(
    approaches: Sequence[Document], sph_min: float, sop_min: float, width: float
) -> Figure | None:
    if not approaches:
        return None
    figure = new_figure(2.6, width)
    axes = figure.subplots()
    axes.axvspan(-sph_min - sop_min, -sph_min, color=PREICTAL, lw=0, label="Preictal")
    shown = approaches[:: -(-len(approaches) // _MAX_LINES)]
    x, y = ([v for x in shown for v in (*x[key], np.nan)] for key in ("minutes", "probability"))
    alpha = 0.8 if len(shown) < 30 else 0.4
    axes.plot(x, y, color=SKY, lw=0.6, alpha=alpha, marker="", label="One seizure")
    label = f"Mean of {len(approaches)}"
    axes.plot(*mean_approach(approaches, -sph_min - sop_min), color=BLUE, lw=2, label=label)
    axes.set(xlabel="Minutes to onset", ylabel="Probability")
    axes.set_xlim(right=0)
    axes.set_ylim(bottom=0)
    figure.legend(loc="outside upper center", ncols=3, columnspacing=1, handlelength=1.5)
    return figure


def mean_approach(
    approaches: Sequence[Document], from_min: float
) -> tuple[list[float], np.ndarray]:
    """The mean, with each seizure taken relative to its own level after `from_min`.

    Seizures in clusters have short baselines and high probabilities. In a plain mean they would
    join late, and make a rise out of lines that are all flat.
    """
    levels, by_minute = [], defaultdict(list)
    for each in approaches:
        minutes, probability = np.array(each["minutes"]), np.array(each["probability"])
        levels.append(probability[minutes >= from_min].mean())
        for minute, value in zip(each["minutes"], probability - levels[-1], strict=True):
            by_minute[minute].append(value)
    ordered = sorted(by_minute)
    return ordered, np.clip(np.mean(levels) + [np.mean(by_minute[x]) for x in ordered], 0, 1)
