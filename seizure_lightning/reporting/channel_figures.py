"""Attention to channels and among them (Shi and Liu, Fig. 6), and selected channels on a scalp."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from seizure_lightning.reporting.drawing import BLUE, COLUMN, GREY, ORANGE, RED, new_figure
from seizure_lightning.reporting.gallery import Gallery, Picture

Document = Mapping[str, Any]
_STATES = {"interictal": BLUE, "preictal": ORANGE}
_MAX_LABELS = 20


def channel_pictures(
    gallery: Gallery,
    patient: str,
    explanations: Sequence[Document],
    selections: Sequence[Sequence[str]],
) -> list[Picture]:
    """The mean over a patient's folds, on all channels."""
    whole = [each.get("all_channels", each) for each in explanations if each]
    whole = [each for each in whole if each["channels"] == whole[0]["channels"]]
    figures: dict[tuple[str, str], Figure] = {}

    def panel(name: str, description: str) -> Axes:
        figures[name, description] = new_figure(2.9, COLUMN)
        return figures[name, description].subplots()

    if attention := _mean(whole, "channel_attention"):
        names, title = whole[0]["channels"], "Attention to each channel"
        _bars(panel("attention", title), names, attention, title)
        if places := _scalp_places(names):
            votes = Counter(name for selected in selections for name in selected)
            shares = dict(zip(names, list(attention.values())[-1], strict=True))
            _scalp(panel("scalp", "Attention on the scalp"), places, shares, votes)
        among = _mean(whole, "attention_among_channels")
        for state in among:
            _matrix(
                panel(f"among_{state}", f"Attention among channels, {state}"), names, among, state
            )
    elif gates := _mean(whole, "gates"):
        title = "Gate weight of each tower"
        _bars(panel("gates", title), whole[0].get("towers", []), gates, title)
    pictures = (gallery.add(f"{name}-{patient}", text, x) for (name, text), x in figures.items())
    return list(filter(None, pictures))


def _matrix(axes: Axes, names: Sequence[str], among: Mapping[str, np.ndarray], state: str) -> None:
    limits = (min(x.min() for x in among.values()), max(x.max() for x in among.values()))
    image = axes.imshow(among[state], cmap="viridis", clim=limits, interpolation="none")
    axes.set(title=f"Among channels, {state}", yticks=[], ylabel="Attending, same order")
    _name_ticks(axes, names)
    axes.figure.colorbar(image, ax=axes, shrink=0.8)


def _mean(explanations: Sequence[Document], name: str) -> dict[str, np.ndarray]:
    found = {
        state: [each[name][state] for each in explanations if state in each.get(name, {})]
        for state in _STATES
    }
    return {state: np.mean(values, axis=0) for state, values in found.items() if values}


def _name_ticks(axes: Axes, names: Sequence[str]) -> None:
    every = len(names) // _MAX_LABELS + 1
    ticks, rotation = range(0, len(names), every), 90 if len(names) > 4 else 0
    axes.set_xticks(ticks, names[::every], rotation=rotation, fontsize=7 if rotation else 8)


def _bars(axes: Axes, names: Sequence[str], by_state: Mapping[str, np.ndarray], title: str) -> None:
    for shift, (state, values) in zip((-0.2, 0.2), by_state.items(), strict=False):
        axes.bar(np.arange(len(values)) + shift, values, 0.4, color=_STATES[state], label=state)
    _name_ticks(axes, names)
    axes.set(title=title, ylim=(0, 1.25 * max(values.max() for values in by_state.values())))
    axes.legend(ncols=2, loc="upper center", fontsize=8, borderpad=0, columnspacing=0.8)


@cache
def _electrodes() -> dict[str, np.ndarray]:
    """Seen from above, with the nose up and the 10-20 system's outer ring at radius 0.8."""
    from mne.channels import make_standard_montage  # slow to import

    places = {}
    for name, (x, y, z) in make_standard_montage("easycap-M1").get_positions()["ch_pos"].items():
        from_top = np.arctan2(np.hypot(x, y), z)
        places[name.upper()] = (
            0.8 * from_top / (np.pi / 2) * np.array([x, y]) / (np.hypot(x, y) or 1)
        )
    return places


def _scalp_places(names: Sequence[str]) -> dict[str, np.ndarray]:
    """Each channel's one or two electrodes. Empty unless most channels are on the scalp."""
    known = _electrodes()
    ends = {name: [known[x] for x in name.split("-") if x in known] for name in names}
    placed = {name: np.array(points) for name, points in ends.items() if points}
    return placed if 2 * len(placed) > len(names) else {}


def _scalp(
    axes: Axes,
    places: Mapping[str, np.ndarray],
    attention: Mapping[str, float],
    votes: Counter[str],
) -> None:
    axes.add_patch(Circle((0, 0), 1.05, fill=False, color=GREY))
    axes.plot([-0.12, 0, 0.12], [1.04, 1.17, 1.04], color=GREY, lw=1, marker="")
    for points in places.values():
        axes.plot(*points.T, color="#bbbbbb", lw=0.6, marker=".", ms=2, zorder=1)
    centres = np.array([points.mean(axis=0) for points in places.values()])
    shares = [attention[name] for name in places]
    rims = [RED if votes[name] else "white" for name in places]
    axes.scatter(
        centres[:, 0],
        centres[:, 1],
        s=90,
        c=shares,
        cmap="Blues",
        vmin=0,
        edgecolors=rims,
        linewidths=1.5,
        marker="o",
    )
    for name, centre in zip(places, centres, strict=True):
        if votes[name]:
            axes.annotate(name, centre, (0, 7), textcoords="offset points", ha="center", fontsize=7)
    title = "Darker: more attention" + "\nRed ring: selected in a fold" * bool(votes)
    axes.set(xlim=(-1.2, 1.2), ylim=(-1.2, 1.25), aspect="equal", title=title)
    axes.axis("off")
