"""The look that all figures share, and their way into pages and files."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with any colour vision can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
)
GREY, PALE, PREICTAL = "#555555", "#e2e2e2", "#f9e3ae"
WIDTH, COLUMN = 10.0, 3.4
"""In inches: a page in a browser, and a column of a journal."""
_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(marker=[*"osD^"])
    * cycler(color=[BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY]),
    "lines.markersize": 4,
    "legend.frameon": False,
    "text.parse_math": False,  # users' names stay text
    "svg.hashsalt": "seizure-lightning",
    "svg.fonttype": "none",
}


@contextmanager
def styled() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a browser has more fonts
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        yield


def new_figure(height: float, width: float = WIDTH) -> Figure:
    return Figure((width, height), layout="constrained")


def rendered(figure: Figure, kind: str) -> bytes:
    """The figure as "svg" or "pdf", the same bytes every time."""
    buffer = io.BytesIO()
    undated = {"Date" if kind == "svg" else "CreationDate": None, "Creator": None}
    figure.savefig(buffer, format=kind, metadata=undated)
    return buffer.getvalue()


def data_url(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(rendered(figure, "svg")).decode()
