"""One clock per patient: spans of time, and the recordings and seizures that lie on it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from math import inf
from pathlib import Path
from typing import Literal, NamedTuple

TOLERANCE_S = 1e-6
"""Times closer than this are the same time. It absorbs rounding, and is far below a sample."""


class Span(NamedTuple):
    """The time from `start_s` up to `end_s`."""

    start_s: float
    end_s: float

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s


Spans = tuple[Span, ...]
ALWAYS = Span(-inf, inf)


def merge(spans: Iterable[Span]) -> Spans:
    """The same time as sorted spans that neither touch nor are empty."""
    merged: list[Span] = []
    for start_s, end_s in sorted(spans):
        if end_s - start_s <= TOLERANCE_S:
            continue
        if merged and start_s <= merged[-1].end_s + TOLERANCE_S:
            merged[-1] = Span(merged[-1].start_s, max(end_s, merged[-1].end_s))
        else:
            merged.append(Span(start_s, end_s))
    return tuple(merged)


def intersect(first: Iterable[Span], second: Iterable[Span]) -> Spans:
    """The time that is in both."""
    left, right = merge(first), merge(second)
    shared, i, j = [], 0, 0
    while i < len(left) and j < len(right):
        start_s = max(left[i].start_s, right[j].start_s)
        shared.append(Span(start_s, min(left[i].end_s, right[j].end_s)))
        if left[i].end_s < right[j].end_s:
            i += 1
        else:
            j += 1
    return merge(shared)


def subtract(spans: Iterable[Span], removed: Iterable[Span]) -> Spans:
    """The time of `spans` that is not in `removed`."""
    edges = [-inf, *(edge for span in merge(removed) for edge in span), inf]
    gaps = zip(edges[::2], edges[1::2], strict=True)
    return intersect(spans, (Span(start, end) for start, end in gaps if start < end))


def widen(spans: Iterable[Span], margin_s: float) -> Spans:
    return merge(Span(start_s - margin_s, end_s + margin_s) for start_s, end_s in spans)


def shift(spans: Iterable[Span], by_s: float) -> Spans:
    return tuple(Span(start_s + by_s, end_s + by_s) for start_s, end_s in spans)


def seconds(spans: Iterable[Span]) -> float:
    return float(sum(span.duration_s for span in spans))


def hours(spans: Iterable[Span]) -> float:
    return seconds(spans) / 3600


class Seizure(NamedTuple):
    onset_s: float
    offset_s: float


class Row(NamedTuple):
    """One signal of a file, whether it is used or not."""

    label: str
    """As the file spells it."""
    name: str
    """Unique in its file; "" for a row that holds nothing."""
    left_out: str = ""
    """Why it is not taken as EEG."""
    doubtful: bool = False
    """True if the user should check what we made of it."""
    former_name: str = ""
    """Its name in the predictors that release 0.1 exported."""


@dataclass(frozen=True)
class Recording:
    """An unbroken stretch of one file. An EDF+D file holds several."""

    path: Path
    start_s: float
    duration_s: float
    rate_hz: float
    """Samples a second; frames a second for precomputed features."""
    channels: tuple[str, ...]
    """The standard name of each row of the file; "" for a row that is not EEG."""
    skip_s: float = 0.0
    """How much of the file's signal comes before this stretch."""
    assumed_unit: str = ""
    """The unit that the user stated for rows that give none. It changes their samples."""
    rows: tuple[Row, ...] = field(default=(), compare=False, repr=False)

    @property
    def span(self) -> Span:
        return Span(self.start_s, self.start_s + self.duration_s)

    def shifted(self, by_s: float) -> "Recording":
        return replace(self, start_s=self.start_s + by_s)


class Item(NamedTuple):
    """A file, a channel or an annotation's text in a patient's input, and what became of it."""

    kind: Literal["files", "channels", "annotations"]
    name: str
    used: bool
    reason: str
    """What it serves as, or why it is left out."""


@dataclass(frozen=True)
class Patient:
    """Recordings and seizures on one clock, without their signal."""

    id: str
    recordings: tuple[Recording, ...]
    seizures: tuple[Seizure, ...]
    channels: tuple[str, ...] = ()
    """The channels that experiments use."""
    person: str = ""
    """Shared by cases that are one person. Empty means the id."""
    ordered: bool = True
    """False where the time between unbroken blocks is nominal, as in the Kaggle data."""
    notes: tuple[str, ...] = ()
    """What the user should know about these files."""
    account: tuple[Item, ...] = ()
    """Everything in the input, used or left out."""

    @property
    def recorded(self) -> Spans:
        return merge(recording.span for recording in self.recordings)

    def is_same_person(self, other: "Patient") -> bool:
        return (self.person or self.id) == (other.person or other.id)
