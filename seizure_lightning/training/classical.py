"""The base of models that scikit-learn fits. They are kept as tensors, like any network."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from math import prod
from typing import Any

import numpy as np
import torch
from einops import reduce
from torch import Tensor, nn

from seizure_lightning.data.datamodule import Part, SeizureDataModule
from seizure_lightning.old_names import moved
from seizure_lightning.training.calibration import Calibration
from seizure_lightning.training.predictor import Predictor
from seizure_lightning.training.rows import Rows, gather

_PASS_VALUES, _PASS_WINDOWS = 2**20, 2048
_FEW_VALUES = 4096


def summarise(x: Tensor) -> Tensor:
    return reduce(x, "batch channel frame bin -> batch (channel bin)", "mean")


class Fitted(nn.Module):
    """A module whose buffers take their sizes from fitting, or from the state that is loaded."""

    def keep(self, **arrays: np.ndarray) -> None:
        for name, array in arrays.items():
            old = getattr(self, name)
            setattr(self, name, torch.as_tensor(np.array(array)).to(old))

    def _load_from_state_dict(self, state_dict: Any, prefix: str, *args: Any) -> None:
        for name, buffer in list(self.named_buffers(recurse=False)):
            if prefix + name in state_dict:
                setattr(self, name, buffer.new_empty(state_dict[prefix + name].shape))
        super()._load_from_state_dict(state_dict, prefix, *args)


class Calibrated(Fitted):
    """A classifier whose `score` ranks windows and is no probability."""

    @property
    def needs_calibration(self) -> bool:
        return True

    def __init__(self) -> None:
        super().__init__()
        self.calibration = Calibration()

    def forward(self, x: Tensor) -> Tensor:
        return self.calibration(self.score(x))

    def score(self, x: Tensor) -> Tensor:
        raise NotImplementedError


@dataclass(eq=False, repr=False, kw_only=True)
class Classical(Predictor):
    """A model of each window's mean frame. It ignores the optimiser's settings.

    Args:
        max_windows: Training windows beyond this many are thinned evenly over time.
    """

    max_windows: int = 20_000

    trains_in_epochs = False

    def fit_arrays(self, inputs: np.ndarray, labels: np.ndarray) -> None:
        raise NotImplementedError

    def pass_size(self, data: SeizureDataModule) -> int:
        return min(max(_PASS_VALUES // prod(data.shape[:3]), 1), _PASS_WINDOWS)

    @contextmanager
    def working_on(self, data: SeizureDataModule) -> Iterator[None]:
        """BLAS's idle threads spin while torch's work, which doubles the time of a small fold."""
        threads, is_small = torch.get_num_threads(), prod(data.shape[:3]) <= _FEW_VALUES
        torch.set_num_threads(1 if is_small else threads)
        try:
            with super().working_on(data):
                yield
        finally:
            torch.set_num_threads(threads)

    def fit_at_once(self, data: SeizureDataModule) -> None:
        inputs, labels = Rows(), Rows()
        for batch in self.batches(data, "train", self.max_windows):
            inputs.add(summarise(self.normaliser(batch.x)))
            labels.add(batch.label)
        self.fit_arrays(inputs.joined().cpu().double().numpy(), labels.joined().cpu().numpy())
        if isinstance(network := self.network, Calibrated) and network.needs_calibration:
            part: Part = "val" if len(np.unique(data.windows("val").label)) > 1 else "train"
            scores = gather(network.score(self.normaliser(b.x)) for b in self.batches(data, part))
            network.calibration.fit(scores, torch.from_numpy(data.windows(part).label).long())


__getattr__ = partial(moved, "training")
