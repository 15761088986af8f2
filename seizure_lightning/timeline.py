"""One clock per patient: spans of time, and the recordings and seizures that lie on it."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property, partial
from itertools import chain
from math import inf
from operator import itemgetter
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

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
_START, _END = itemgetter(0), itemgetter(1)
_FEW = 24
"""From so many spans on, NumPy pays."""
_span = partial(tuple.__new__, Span)
"""From a pair, at a third of the cost."""


class _Merged(Spans):
    """Spans that are known to be merged, so that they can be searched and need no second sort."""

    @cached_property
    def times(self) -> np.ndarray:
        """Rows of start and end. They stay objects, as stored digests tell 1 from 1.0."""
        return np.fromiter(chain.from_iterable(self), object, 2 * len(self)).reshape(-1, 2)

    @cached_property
    def edges(self) -> np.ndarray:
        return self.times.astype(float)

    def __reduce__(self) -> tuple[type, tuple[Spans]]:
        return _Merged, (tuple(self),)


def merge(spans: Iterable[Span]) -> Spans:
    """The same time as sorted spans that neither touch nor are empty."""
    return _merged(spans)


def _merged(spans: Iterable[Span]) -> _Merged:
    if isinstance(spans, _Merged):
        return spans
    merged: list[Span] = []
    reached_s = -inf
    for span in sorted(spans):
        start_s, end_s = span
        if not end_s - start_s > TOLERANCE_S:
            continue
        if not merged or start_s > reached_s + TOLERANCE_S:
            merged.append(span if type(span) is Span else Span(start_s, end_s))
            reached_s = end_s
        elif end_s >= reached_s:
            merged[-1], reached_s = Span(merged[-1].start_s, end_s), end_s
    return _Merged(merged)


def intersect(first: Iterable[Span], second: Iterable[Span]) -> Spans:
    """The time that is in both. A few spans are found among many merged ones by bisection."""
    left, right = _merged(first), _merged(second)
    few, many = (left, right) if len(left) <= len(right) else (right, left)
    if len(few) >= _FEW:
        return _intersect_many(left, right.times)
    shared: list[Span] = []
    for span in few:
        low = bisect_right(many, span.start_s + TOLERANCE_S, key=_END)
        touched = list(many[low : bisect_left(many, span.end_s - TOLERANCE_S, low, key=_START)])
        for index in {0, len(touched) - 1} if touched else ():
            own, other = (span, touched[index]) if few is left else (touched[index], span)
            touched[index] = _span((max(own[0], other[0]), min(own[1], other[1])))
        shared += touched
    return _Merged(shared)


def _intersect_many(left: _Merged, right: np.ndarray) -> Spans:
    """With the `times` of the other spans. Those of `left` that stay whole are not made again."""
    edges = right.astype(float)
    low = edges[:, 1].searchsorted(left.edges[:, 0] + TOLERANCE_S, "right")
    counts = (edges[:, 0].searchsorted(left.edges[:, 1] - TOLERANCE_S) - low).clip(min=0)
    own = np.arange(len(left)).repeat(counts)
    other = np.arange(len(own)) + (low + counts - counts.cumsum()).repeat(counts)
    is_inner = left.edges[own] * (1, -1) >= edges[other] * (1, -1)
    times, cut = np.where(is_inner, left.times[own], right[other]), ~is_inner.all(axis=1)
    spans = np.fromiter(left, object, len(left))[own]
    spans[cut] = np.fromiter(map(_span, zip(*times[cut].T, strict=True)), object, cut.sum())
    shared = _Merged(spans)
    vars(shared)["times"] = times
    return shared


def subtract(spans: Iterable[Span], removed: Iterable[Span]) -> Spans:
    """The time of `spans` that is not in `removed`."""
    kept, gone = _merged(spans), _merged(removed)
    if not kept or not gone:
        return kept
    if min(len(kept), len(gone)) >= _FEW:
        between = np.concatenate([[-inf], gone.times.ravel(), [inf]])
        return _intersect_many(kept, between.reshape(-1, 2))
    low = bisect_left(gone, kept[0].start_s, key=_END)
    near = gone[low : bisect_right(gone, kept[-1].end_s, low, key=_START)]
    gaps = zip([-inf, *map(_END, near)], [*map(_START, near), inf], strict=True)
    return intersect(kept, _Merged(_span(gap) for gap in gaps if gap[0] < gap[1]))


def widen(spans: Iterable[Span], margin_s: float) -> Spans:
    return merge([_span((start_s - margin_s, end_s + margin_s)) for start_s, end_s in spans])


def shift(spans: Iterable[Span], by_s: float) -> Spans:
    return tuple(Span(start_s + by_s, end_s + by_s) for start_s, end_s in spans)


def seconds(spans: Iterable[Span]) -> float:
    return float(sum([end_s - start_s for start_s, end_s in spans]))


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
    """The unit that the user stated for rows that give none, or a diary's time zone. It changes
    the frames."""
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
    start: datetime | None = field(default=None, compare=False, repr=False)
    """The wall-clock time of second 0, with its zone if it has one. None unless the time of day is
    truly known."""
    observed: Spans | None = None
    """The time in which a seizure would have been noticed, if not that of the recordings."""

    @property
    def recorded(self) -> Spans:
        return merge(self.observed or (recording.span for recording in self.recordings))

    def is_same_person(self, other: "Patient") -> bool:
        return (self.person or self.id) == (other.person or other.id)
