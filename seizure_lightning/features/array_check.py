"""The signal check of features that were computed elsewhere."""

from collections.abc import Iterable, Sequence

import numpy as np

from seizure_lightning.evaluation.findings import Finding, Kind
from seizure_lightning.features.check import Check, Checked
from seizure_lightning.features.frames import Frames
from seizure_lightning.features.holds import runs
from seizure_lightning.features.levels import N_LEVELS, SIZE
from seizure_lightning.timeline import Recording, Span, merge

_FEWEST_ALIKE = 3
"""So many features of one channel do not take one value by chance."""


class ArrayCheck(Check):
    """A channel is flat where its row repeats, or holds one value throughout.

    Counts and categories repeat by nature, so a recording of whole numbers is flat only if it never
    changes. We cannot know what the features mean, so no window is left out for being flat.
    """

    def __init__(self, recording: Recording, channels: Sequence[str], blocks: Iterable[Frames]):
        self._recording, self._channels, self._blocks = recording, tuple(channels), blocks
        self._flat: list[list[Span]] = [[] for _ in channels]
        self._missing: list[Span] = []
        self._last: np.ndarray | None = None
        self._squares, self._counts = np.zeros((2, len(channels)))
        self._frames, self._is_whole = 0, True

    def see(self, frames: Frames) -> Frames:
        values, sound = frames.values, ~frames.broken[:, None]
        before = np.full_like(values[:1], np.nan) if self._last is None else self._last
        repeats = (values == np.concatenate([before, values[:-1]])).all(axis=2) & sound
        is_level = (values == values[..., :1]).all(axis=2) & (values.shape[2] >= _FEWEST_ALIKE)
        for channel in np.flatnonzero((repeats | is_level).any(axis=0)):
            self._flat[channel] += self._spans(runs(repeats[:, channel]) - [1, 0])
            self._flat[channel] += self._spans(runs((is_level & sound)[:, channel]))
        self._missing += self._spans(runs(frames.broken))
        lively = sound & ~repeats & ~is_level
        self._squares += np.square(values, dtype=np.float64).mean(axis=2).sum(axis=0, where=lively)
        self._counts += lively.sum(axis=0)
        self._is_whole = self._is_whole and bool((values == values.round())[lively].all())
        self._last = np.where(sound[-1:, :, None], values[-1:], np.nan)
        self._frames += len(values)
        return frames

    def finish(self) -> Checked:
        if not self._frames:
            for frames in self._blocks:
                self.see(frames)
        found = self._finding("missing", (), self._missing)
        if not (self._is_whole and self._counts.max() > 1):
            for name, spans in zip(self._channels, self._flat, strict=True):
                found += self._finding("flat", (name,), spans)
        levels = np.full((1, len(self._channels), N_LEVELS), np.nan, np.float32)
        if not self._is_whole:
            with np.errstate(invalid="ignore"):
                levels[0, :, SIZE] = np.sqrt(self._squares / self._counts)
        return Checked(tuple(found), self._channels, (), levels, self._recording.duration_s)

    def _spans(self, edges: np.ndarray) -> list[Span]:
        return list(map(Span._make, ((edges + self._frames) / self._recording.rate_hz).tolist()))

    def _finding(self, kind: Kind, channels: tuple[str, ...], spans: list[Span]) -> list[Finding]:
        return [Finding(kind, self._recording.path.name, channels, merge(spans))] if spans else []
