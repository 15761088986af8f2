"""Timed probabilities, and their CSV file."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from seizure_lightning.errors import UserError
from seizure_lightning.files.atomic import atomic
from seizure_lightning.files.tables import read_numbers
from seizure_lightning.timeline import TOLERANCE_S, Span, Spans, merge

COLUMNS = ("start_s", "end_s", "probability")


@dataclass(frozen=True)
class Predictions:
    """Windows in time order, each with its probability of being preictal."""

    start_s: np.ndarray
    end_s: np.ndarray
    probability: np.ndarray

    @classmethod
    def from_model(
        cls, start_s: ArrayLike, end_s: ArrayLike, probability: ArrayLike
    ) -> "Predictions":
        """Sorted, and rounded to what the CSV file holds, so that both score the same."""
        order = np.argsort(np.asarray(end_s), kind="stable")
        start, end, value = (
            np.asarray(x, np.float64)[order] for x in (start_s, end_s, probability)
        )
        return cls(start.round(7), end.round(7), value.round(9))

    @classmethod
    def checked(
        cls, start_s: ArrayLike, end_s: ArrayLike, probability: ArrayLike, origin: object
    ) -> "Predictions":
        """Anyone's windows, in any order. Errors name `origin`."""
        start, end, value = (np.asarray(x, np.float64) for x in (start_s, end_s, probability))
        if start.ndim != 1 or not start.shape == end.shape == value.shape:
            raise UserError(f"{origin}: give one start_s, end_s and probability for each window.")
        windows = cls(start, end, value)
        if (end[1:] < end[:-1]).any():
            windows = windows[np.argsort(end, kind="stable")]
        start, end, value = windows.start_s, windows.end_s, windows.probability
        for fine, problem in (
            ((value >= 0) & (value <= 1), "has a probability outside 0 to 1. Rescale the column"),
            ((end > start) & np.isfinite(end - start), "does not end after it starts. Check end_s"),
            (
                (start[1:] > start[:-1]) & (end[1:] > end[:-1]),
                "repeats another or lies inside it. Give each window once, for one patient, "
                "with times from the start of the first recording",
            ),
        ):
            if not fine.all():
                at = np.argmin(fine)
                raise UserError(f"{origin}: the window {start[at]:g} to {end[at]:g} s {problem}.")
        return windows

    @classmethod
    def read(cls, path: Path) -> "Predictions":
        start_s, end_s, probability = read_numbers(path, COLUMNS)
        return cls.checked(start_s, end_s, probability, path)

    @classmethod
    def join(cls, parts: Sequence["Predictions"]) -> "Predictions":
        columns = ([np.empty(0), *(getattr(part, name) for part in parts)] for name in COLUMNS)
        return cls.from_model(*map(np.concatenate, columns))

    def write(self, path: Path, **extra: np.ndarray) -> None:
        with atomic(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
            file.write(",".join([*COLUMNS, *extra]) + "\n")
            file.writelines(self.lines(extra))

    def lines(self, extra: Mapping[str, np.ndarray]) -> Iterable[str]:
        columns = [self.start_s, self.end_s, self.probability, *extra.values()]
        rows = zip(*(column.tolist() for column in columns), strict=True)
        return (",".join(map(repr, row)) + "\n" for row in rows)

    def __len__(self) -> int:
        return len(self.end_s)

    def __getitem__(self, index: np.ndarray | slice) -> "Predictions":
        return Predictions(self.start_s[index], self.end_s[index], self.probability[index])

    def inside(self, spans: Iterable[Span]) -> np.ndarray:
        """True for each window that lies wholly inside one of `spans`."""
        return inside(self.start_s, self.end_s, spans)

    def within(self, span: Span) -> "Predictions":
        """The windows that lie wholly inside `span`."""
        first = self.start_s.searchsorted(span.start_s - TOLERANCE_S)
        return self[first : self.end_s.searchsorted(span.end_s + TOLERANCE_S, "right")]

    def covered(self, among: np.ndarray | None = None) -> Spans:
        """The time that the windows cover; with the mask `among`, only those windows."""
        breaks = self.start_s[1:] > self.end_s[:-1] + TOLERANCE_S
        among = np.ones(len(self), bool) if among is None else among
        joined = among[1:] & among[:-1] & ~breaks
        first, last = among.copy(), among.copy()
        first[1:] &= ~joined
        last[:-1] &= ~joined
        return merge(map(Span, self.start_s[first].tolist(), self.end_s[last].tolist()))


def edges_of(spans: Iterable[Span]) -> np.ndarray:
    """A row for each span. It is ten times as fast as np.array, which inspects each tuple."""
    return np.fromiter(chain.from_iterable(spans), np.float64).reshape(-1, 2)


def inside(start_s: np.ndarray, end_s: np.ndarray, spans: Iterable[Span]) -> np.ndarray:
    """True for each of these windows, in time order, that lies wholly inside one of `spans`."""
    edges = edges_of(spans)
    firsts = np.searchsorted(start_s, edges[:, 0] - TOLERANCE_S)
    stops = np.searchsorted(end_s, edges[:, 1] + TOLERANCE_S, side="right")
    mask = np.zeros(len(start_s), bool)
    for first, stop in zip(firsts.tolist(), stops.tolist(), strict=True):
        mask[first:stop] = True
    return mask
