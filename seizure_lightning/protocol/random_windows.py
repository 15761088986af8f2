"""The shuffled split of Yan et al. (2022). It leaks, and is here for replication only."""

from dataclasses import dataclass
from math import ceil, floor

import numpy as np

from seizure_lightning.errors import require, within
from seizure_lightning.protocol.division import Context, Division, Fold
from seizure_lightning.protocol.labels import Labels
from seizure_lightning.timeline import TOLERANCE_S, Span, Spans, intersect, merge

LEAK_WARNING = (
    "LEAKY: test windows have training windows for neighbours, so the scores are too high and "
    "say nothing about future seizures."
)


@dataclass(frozen=True, kw_only=True)
class RandomWindows(Division):
    """One fold of windows dealt at random. Its scores are too high, and it has no alarms.

    Args:
        test_fraction: The share of each class that is tested.
    """

    test_fraction: float = 0.1
    min_seizures: int = 1

    leaks = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            within("division.test_fraction", self.test_fraction, 0.01, 0.9),
            (
                self.train_preictal_min is None and self.train_seizures is None,
                "RandomWindows deals all labelled windows. Remove division.train_preictal_min "
                "and division.train_seizures, or choose another division.",
            ),
            (
                self.validation == "tail" and not self.buffer_min,
                "RandomWindows deals validation at random too. "
                "Remove division.validation and division.buffer_min.",
            ),
        )

    def folds(self, labels: Labels, context: Context) -> list[Fold]:
        rng = np.random.default_rng(context.seed)
        train, val, test = [], [], []
        for spans in (labels.preictal, labels.interictal):
            tiles = _tiles(spans, labels.recordings, context.window_s)
            tiles = [tiles[index] for index in rng.permutation(len(tiles))]
            tested = ceil(self.test_fraction * len(tiles))
            held_out = tested + ceil(self.val_fraction * (len(tiles) - tested))
            test += tiles[:tested]
            val += tiles[tested:held_out]
            train += tiles[held_out:]
        return [Fold(merge(train), merge(val), merge(test))]


def _tiles(spans: Spans, recordings: Spans, length_s: float) -> list[Span]:
    """Back-to-back windows inside `spans`, counted from the start of each recording."""
    return [
        Span(origin_s + index * length_s, origin_s + (index + 1) * length_s)
        for origin_s, end_s in recordings
        for span in intersect(spans, [Span(origin_s, end_s)])
        for index in range(
            ceil((span.start_s - origin_s - TOLERANCE_S) / length_s),
            floor((span.end_s - origin_s + TOLERANCE_S) / length_s),
        )
    ]
