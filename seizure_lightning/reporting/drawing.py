"""The look that all figures share, and their way into pages and files."""

import base64
import io
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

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
CREATOR = "seizure_lightning"
_STAMP_HEIGHT = 0.16
_STYLE: Any = {
    "font.size": 8,
    "axes.titlesize": 9,
    "pdf.fonttype": 42,  # TrueType, as publishers refuse Type 3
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


def wrapped(name: str, width: int) -> str:
    """A user's name for something, in lines of at most `width` characters."""
    return textwrap.fill(name, width)


def rendered(figure: Figure, kind: str, stamp: str = "", keyword: str = "") -> bytes:
    """The figure as "svg", "pdf" or "png", the same bytes every time, with `stamp` beneath it."""
    buffer, (width, height) = io.BytesIO(), figure.get_size_inches()
    undated = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}
    metadata = {"Creator": CREATOR} | undated.get(kind, {})
    metadata |= {"Keywords": keyword} if keyword else {}
    if figure.get_layout_engine() is not None:  # it is laid out once, for all of its files
        figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
        figure.set_layout_engine(None)
    text = figure.text(0.99, 0, stamp, ha="right", va="top", fontsize=7, color=GREY)
    box = Bbox([[0, -_STAMP_HEIGHT], [width, height]]) if stamp else None
    figure.savefig(buffer, format=kind, metadata=metadata, bbox_inches=box, dpi=150)
    text.remove()
    return buffer.getvalue()


def data_url(figure: Figure) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(rendered(figure, "svg")).decode()
