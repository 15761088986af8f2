"""How each seizure fared, and how the probability approaches it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from seizure_lightning.reporting.drawing import BLUE, GREY, PALE, PREICTAL, RED, SKY, new_figure

Document = Mapping[str, Any]
_MARKS: dict[bool, dict[str, Any]] = {
    True: {"marker": "o", "color": BLUE, "label": "Predicted", "ls": "", "ms": 4},
    False: {"marker": "x", "color": RED, "label": "Missed", "ls": "", "ms": 5},
}
_MAX_LINES = 200


def seizure_figure(patients: Sequence[Document], sph_min: float, sop_min: float) -> Figure | None:
    """A row for each patient, with a mark for each seizure. AUC is Fig. 3 of Shi and Liu."""
    groups = {
        patient["id"]: found
        for patient in patients
        if (found := [x for fold in patient["folds"] for x in fold.get("per_seizure", ())])
    }
    if not groups:
        return None
    figure = new_figure(1.1 + 0.22 * max(len(groups), 3))
    lead, auc, local = figure.subplots(1, 3, sharey=True, width_ratios=[1.6, 1, 1])
    earliest, missed = sph_min + sop_min, sph_min - 0.15 * sop_min
    for row, seizures in enumerate(groups.values()):
        heights = row + np.linspace(-0.4, 0.4, len(seizures) + 2)[1:-1]
        for predicted, mark in _MARKS.items():
            chosen = [each["predicted"] == predicted for each in seizures]
            for axes, key in ((lead, "lead_time_min"), (auc, "auc"), (local, "local_auc")):
                values = np.array([each[key] for each in seizures], float)
                values = np.nan_to_num(values, nan=missed) if axes is lead else values
                axes.plot(values[chosen], heights[chosen], **mark)
    for axes in (lead, auc, local):
        for row in range(1, len(groups)):
            axes.axhline(row - 0.5, color=PALE, lw=0.6, marker="")
        axes.tick_params(axis="y", length=0)
    ticks = np.linspace(earliest, sph_min, 4)
    lead.axvspan(sph_min, earliest, color=PREICTAL, lw=0, alpha=0.5)
    lead.set_xticks([*ticks, missed], [*(f"{tick:.3g}" for tick in ticks), "missed"])
    lead.set(xlim=(earliest + 0.03 * sop_min, missed - 0.07 * sop_min), xlabel="Lead time (min)")
    names = [f"{key}  {sum(x['predicted'] for x in own)}/{len(own)}" for key, own in groups.items()]
    lead.set_yticks(range(len(groups)), names)
    lead.set_ylim(len(groups) - 0.5, -0.5)
    for axes, name in ((auc, "AUC"), (local, "Local AUC")):
        axes.axvline(0.5, color=GREY, lw=0.6, ls="--", marker="")
        axes.set(xlim=(-0.03, 1.03), xticks=[0, 0.5, 1], xlabel=name)
    handles = [Line2D([], [], **mark) for mark in _MARKS.values()]
    figure.legend(handles=handles, loc="outside upper center", ncols=2)
    return figure


def onset_figure(approaches: Sequence[Document], sph_min: float, sop_min: float) -> Figure | None:
    if not approaches:
        return None
    figure = new_figure(2.8)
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
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3)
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
