"""Each seizure among its shams: what the chance test ranks."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from seizure_lightning.reporting.drawing import BLUE, COLUMN, GREY, PALE, new_figure
from seizure_lightning.wording.display import number

Document = Mapping[str, Any]
_SEIZURE: dict[str, Any] = {"marker": "o", "color": BLUE, "ls": "", "ms": 4, "label": "Seizure"}
_SHAM: dict[str, Any] = {"marker": "|", "color": GREY, "ls": "", "ms": 6, "label": "Sham onset"}
_MAX_SHAMS = 300
_FARTHEST = 100
"""A flat baseline has almost no noise, so a rise above it has no limit."""


def sham_figure(
    rises: Sequence[Document], patients: Sequence[Document], width: float = COLUMN
) -> Figure | None:
    """`rises` is the curves' "shams", and `patients` has the rows of the results."""
    if not rises:
        return None
    rows = {patient["id"]: patient for patient in patients}
    figure = new_figure(1.0 + 0.32 * max(len(rises), 2), width)
    axes = figure.subplots()
    reach = 4.0
    for row, own in enumerate(rises):
        shams = np.sort(own["shams"])[:: len(own["shams"]) // _MAX_SHAMS + 1]
        seizures = np.clip([each["rise"] for each in own["seizures"]], -_FARTHEST, _FARTHEST)
        shams = shams.clip(-_FARTHEST, _FARTHEST)
        axes.plot(shams, np.full(len(shams), row + 0.2), alpha=0.4, **_SHAM)
        axes.plot(seizures, row - np.linspace(0.4, 0, len(seizures) + 2)[1:-1], **_SEIZURE)
        axes.axhline(row - 0.5, color=PALE, lw=0.6, marker="")
        reach = max(reach, *np.abs(seizures), *np.abs(shams))
    axes.axvline(0, color=GREY, lw=0.6, ls="--", marker="")
    axes.set_xscale("symlog", linthresh=3, linscale=1.5)
    ticks = [x for x in (-100, -10, -2, 0, 2, 10, 100) if abs(x) <= 1.3 * reach]
    axes.set_xticks(ticks, list(map(str, ticks)))
    axes.minorticks_off()
    axes.set(xlim=(-1.3 * reach, 1.3 * reach), xlabel="Rise (standard errors)")
    axes.set_yticks(range(len(rises)), [_label(rows[own["patient"]]) for own in rises], fontsize=7)
    axes.set_ylim(len(rises) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    handles = [Line2D([], [], **mark) for mark in (_SEIZURE, _SHAM)]
    figure.legend(handles=handles, loc="outside upper center", ncols=2)
    return figure


def _label(patient: Document) -> str:
    p_value = patient["chance_p_value"]
    verdict = "no verdict" if p_value is None else f"p {number('chance_p_value', p_value)}"
    return f"{patient['id']}, {verdict}\nlocal AUC {number('local_auc', patient['local_auc'])}"
