"""A fold as ordinary (x, y) batches, for a LightningModule that knows nothing of us."""

from functools import cached_property
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.utils.data import DataLoader

from seizure_lightning.data.datamodule import Part, SeizureDataModule
from seizure_lightning.data.normaliser import FITTED_ON, Normaliser
from seizure_lightning.data.windows import UNLABELLED, Batch


class Pair(tuple[Tensor, Tensor]):
    """Unpacks as `x, y`, and also has its windows' `start_s` and `end_s`."""

    @classmethod
    def of(cls, x: Tensor, y: Tensor, timed: "Batch | Pair") -> "Pair":
        """The times ride on `y`, as Lightning builds the tuple anew when it casts `x`."""
        vars(y)["times_s"] = (timed.start_s, timed.end_s)
        return cls((x, y))

    @property
    def start_s(self) -> np.ndarray:
        return np.asarray(vars(self[1])["times_s"][0])

    @property
    def end_s(self) -> np.ndarray:
        return np.asarray(vars(self[1])["times_s"][1])

    @property
    def label(self) -> Tensor:
        return self[1]

    def to(self, *where: Any, **how: Any) -> "Pair":
        return Pair.of(self[0].to(*where, **how), self[1].to(*where, **how), self)


class PairsDataModule(SeizureDataModule):
    """`x` is standardised on interictal training windows, and `y` is 1 for preictal and 0 if not.

    `x` is (batch, channel, frame, bin), or (batch, channel, time) with Raw features. Under
    continuous scoring, test windows that are neither preictal nor interictal have a `y` of 0.
    """

    @cached_property
    def normaliser(self) -> Normaliser:
        """Keep it with the weights, as new data needs it too."""
        normaliser, baseline = Normaliser.of(self.shape), self.windows("train").of_class(0)
        normaliser.fit(batch.x for batch in baseline.batches(self.batch_size, FITTED_ON))
        return normaliser

    @property
    def class_weights(self) -> Tensor:
        """With these as a loss's `weight`, the two classes count equally in training."""
        labels = self.windows("train").label
        return torch.tensor(len(labels) / 2 / np.bincount(labels), dtype=torch.float32)

    def predict_dataloader(self) -> DataLoader[Batch]:
        return self.test_dataloader()

    def _loader(self, part: Part, seed: int | None = None) -> DataLoader[Batch]:
        loader: Any = super()._loader(part, seed)
        loader.augment = self._pair
        return loader

    def _pair(self, batch: Batch) -> Pair:
        x = self.normaliser.to(batch.x.device)(batch.x)
        x = x.flatten(2) if self.shape.kind == "waveform" else x
        return Pair.of(x, batch.label.masked_fill(batch.label == UNLABELLED, 0), batch)
