"""The base of models that scikit-learn fits. They are kept as tensors, like any network."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import torch
from einops import reduce
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor, nn

from seizure_lightning.old_names import moved
from seizure_lightning.training.calibration import Calibration
from seizure_lightning.training.predictor import Predictor
from seizure_lightning.training.rows import Rows, gather
from seizure_lightning.training.windows import Batch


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

    def __post_init__(self) -> None:
        super().__post_init__()
        self.automatic_optimization = False

    def fit_arrays(self, inputs: np.ndarray, labels: np.ndarray) -> None:
        raise NotImplementedError

    def configure_optimizers(self) -> OptimizerLRScheduler:
        return None

    def on_train_start(self) -> None:
        batches = self.data.windows("train").batches(self.data.batch_size, self.max_windows)
        inputs, labels = Rows(), Rows()
        for batch in self.on_device(batches):
            inputs.add(summarise(self.normaliser(batch.x)).cpu().double())
            labels.add(batch.label.cpu())
        self.fit_arrays(inputs.joined().numpy(), labels.joined().numpy())
        if isinstance(self.network, Calibrated):
            self._calibrate(self.network)

    def _calibrate(self, network: Calibrated) -> None:
        held_out = self.data.windows("val")
        if len(np.unique(held_out.label)) < 2:
            held_out = self.data.windows("train")
        batches = self.on_device(held_out.batches(self.data.batch_size))
        scores = gather(network.score(self.normaliser(batch.x)) for batch in batches)
        network.calibration.fit(scores, torch.from_numpy(held_out.label).long())

    def training_step(self, batch: Batch, batch_idx: int) -> None:
        self.trainer.should_stop = True


__getattr__ = partial(moved, "training")
