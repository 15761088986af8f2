"""Models whose last stage is fitted in closed form, on the outputs of a trained backbone."""

import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from seizure_lightning.data.windows import Batch
from seizure_lightning.training.predictor import Predictor
from seizure_lightning.training.rows import Rows

_CHUNK_VALUES = 2**20


class StoredOutputs:
    """A backbone's outputs in a nameless file, which goes when this object or its process does."""

    def __init__(self, model: "HeadedPredictor", batches: Iterable[Batch], folder: Path) -> None:
        self.device = model.device
        labels, weights = Rows(), Rows()
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as file, torch.no_grad():
            for batch in model.on_device(batches):
                outputs = model.backbone_outputs(batch.x).float().cpu().contiguous()
                file.write(outputs.numpy().data)
                labels.add(batch.label)
                weights.add(batch.weight)
            file.flush()
            self.labels, self.weights = labels.joined(), weights.joined()
            shape = (len(self.labels), outputs.shape[1])
            self._outputs = torch.from_numpy(np.memmap(file, np.float32, "r+", shape=shape))

    def __iter__(self) -> Iterator[tuple[Tensor, Tensor, Tensor]]:
        rows = min(max(_CHUNK_VALUES // self._outputs.shape[1], 64), 1024)
        chunks = (each.split(rows) for each in (self._outputs, self.labels, self.weights))
        return ((x.to(self.device), y, w) for x, y, w in zip(*chunks, strict=True))


@dataclass(eq=False, repr=False, kw_only=True)
class HeadedPredictor(Predictor):
    """Changing a setting of the head refits the head alone."""

    def backbone(self) -> Predictor:
        """The model to train first. Its weights have the same names here."""
        raise NotImplementedError

    def backbone_outputs(self, x: Tensor) -> Tensor:
        """(batch, feature)"""
        raise NotImplementedError

    def fit_head(self, train: StoredOutputs, val: StoredOutputs, seed: int) -> None:
        raise NotImplementedError

    def head_logits(self, outputs: Tensor) -> Tensor:
        raise NotImplementedError

    def on_train_end(self) -> None:
        """In a user's own Trainer, training ends with the head."""
        self.float().eval()  # whatever trainer.precision was
        train, val = (
            StoredOutputs(self, batches, self.data.cache.folder)
            for batches in (self.batches(self.data, "train"), self.batches(self.data, "val"))
        )
        self.fit_head(train, val, self.data.seed)
