"""Frames that the `Features` source already holds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from seizure_lightning.features.array_check import ArrayCheck
from seizure_lightning.features.check import Check
from seizure_lightning.features.extractor import Extractor, Frames
from seizure_lightning.features.window import Grid
from seizure_lightning.sources import Source
from seizure_lightning.sources.channels import recipes
from seizure_lightning.sources.datasets.features import load_features
from seizure_lightning.timeline import Recording

_BLOCK_VALUES = 2**22


@dataclass(frozen=True, kw_only=True)
class Precomputed(Extractor):
    """The user's own arrays, as they are."""

    def grid(self, recording: Recording) -> Grid:
        frame_s = round(1 / recording.rate_hz, 12)
        return Grid(frame_s, frame_s)

    def n_features(self, recording: Recording) -> int:
        return int(load_features(recording.path).shape[2])

    def checked_blocks(
        self, source: Source, recording: Recording, channels: Sequence[str]
    ) -> tuple[Iterator[Frames], Check]:
        blocks = self.blocks(source, recording, channels)
        check = ArrayCheck(recording, channels, blocks)
        return map(check.see, blocks), check

    def blocks(
        self, source: Source, recording: Recording, channels: Sequence[str]
    ) -> Iterator[Frames]:
        array = load_features(recording.path)
        found = recipes(channels, recording.channels, str(recording.path), "Use arrays that do.")
        rows = [recipe[0][0] for recipe in found]
        per_block = max(_BLOCK_VALUES // array[0].size, 1)
        for first in range(0, len(array), per_block):
            with np.errstate(over="ignore"):
                values = np.ascontiguousarray(array[first : first + per_block, rows], np.float32)
            broken = np.asarray(~np.isfinite(values).all(axis=(1, 2)))
            values[broken] = 0
            yield Frames(values, broken, np.zeros(values.shape[:2], bool))
