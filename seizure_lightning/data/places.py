"""Where windows lie in the recordings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from seizure_lightning.evaluation.predictions import inside
from seizure_lightning.features.cache import Entry
from seizure_lightning.features.window import Layout
from seizure_lightning.timeline import TOLERANCE_S, Recording, Spans


class Places(NamedTuple):
    """Where windows begin: in which recording, at which frame, and when."""

    recording: np.ndarray
    frame: np.ndarray
    start_s: np.ndarray

    def take(self, index: np.ndarray) -> "Places":
        return Places(self.recording[index], self.frame[index], self.start_s[index])

    @classmethod
    def join(cls, parts: Sequence["Places"]) -> "Places":
        empty = cls(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))
        joined = cls(*map(np.concatenate, zip(empty, *parts, strict=True)))
        return joined.take(np.argsort(joined.start_s, kind="stable"))


def place_windows(
    recordings: Sequence[Recording],
    entries: Sequence[Entry],
    layout: Layout,
    spans: Spans,
    step: int,
    keep_dropouts: bool = False,
) -> Places:
    """Every `step`-th window of each recording that lies in one of `spans` and on sound signal."""
    if not spans or not recordings:
        return Places.join([])
    edges = np.sort(spans, axis=0)
    begins_s, lasts_s = np.array([(x.start_s, x.duration_s) for x in recordings], float).T
    ends_s = begins_s + lasts_s
    near = edges[:, 0].searchsorted(ends_s) > edges[:, 1].searchsorted(begins_s, "right")
    room = np.array([entry.shape[0] for entry in entries]) - layout.reach
    counts = np.where(near & (room >= 0), room // step + 1, 0)
    firsts = counts.cumsum() - counts
    recording = np.arange(len(counts), dtype=np.int32).repeat(counts)
    frame = ((np.arange(len(recording)) - firsts[recording]) * step).astype(np.int32)
    start_s = begins_s[recording] + frame * layout.grid.hop_s
    keep = start_s + layout.length_s <= ends_s[recording] + TOLERANCE_S
    for index in np.flatnonzero(counts).tolist():
        entry, its = entries[index], slice(firsts[index], firsts[index] + counts[index])
        for first, stop in entry.broken + ([] if keep_dropouts else entry.dropped_out):
            low, high = frame[its].searchsorted([first - layout.reach + 1, stop])
            keep[its][low:high] = False
    places = Places.join([Places(recording, frame, start_s).take(keep)])
    return places.take(inside(places.start_s, places.start_s + layout.length_s, spans))
