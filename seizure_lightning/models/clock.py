"""The control that reads no EEG. What it scores, the division gives away."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from seizure_lightning.data.datamodule import SeizureDataModule
from seizure_lightning.data.windows import Batch, InputShape
from seizure_lightning.errors import UserError, require, within
from seizure_lightning.evaluation.clock import SCALE_H, clock_logit
from seizure_lightning.training.calibration import two_logits
from seizure_lightning.training.classical import Fitted
from seizure_lightning.training.predictor import Predictor

_DAILY_SCALE_H = 2.0
_MAX_MOMENTS = 20_000


class Moments(Fitted):
    """The times of each class's training windows, in milliseconds: some devices lack float64."""

    preictal_ms: Tensor
    interictal_ms: Tensor

    def __init__(self) -> None:
        super().__init__()
        for name in ("preictal_ms", "interictal_ms"):
            self.register_buffer(name, torch.zeros(1, dtype=torch.int64))

    def forward(self, x: Tensor) -> Tensor:
        """A signal without its time tells a clock nothing."""
        return x.new_zeros(len(x), 2)


@dataclass(eq=False, repr=False, kw_only=True)
class Clock(Predictor):
    """Weighs the training labels by their distance in time. It reads no EEG and has no optimiser.

    Args:
        time_of_day: Measure the distance on a 24 h dial, which is forecasting's usual baseline.
        scale_h: A label's weight falls by a factor of e over this distance. By default it is 8 h,
            as for clock_auc, or 2 h with time_of_day.
    """

    time_of_day: bool = False
    scale_h: float | None = None

    accepts = ("spectrogram", "features", "waveform")
    trains_in_epochs = False
    reads_signal = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require(within("model.scale_h", self._scale_h, 0.01, 10_000))

    @property
    def _scale_h(self) -> float:
        default = _DAILY_SCALE_H if self.time_of_day else SCALE_H
        return default if self.scale_h is None else self.scale_h

    def make_network(self, shape: InputShape) -> nn.Module:
        return Moments()

    def fit_at_once(self, data: SeizureDataModule) -> None:
        assert isinstance(self.network, Moments)
        windows = data.windows("train")
        if self.time_of_day and windows.places.start_s.min() < 0:  # others lie before time 0
            raise UserError(
                "model.time_of_day cannot learn from other patients, since each patient's clock "
                "starts at their first recording. Choose a division within one patient."
            )
        middle_ms = np.round(1000 * (windows.places.start_s + data.shape.length_s / 2))
        for name, label in (("preictal_ms", 1), ("interictal_ms", 0)):
            own = middle_ms[windows.label == label]
            self.network.keep(**{name: own[:: -(-len(own) // _MAX_MOMENTS)]})

    def logits(self, batch: Batch) -> Tensor:
        assert isinstance(self.network, Moments)
        classes = (self.network.preictal_ms, self.network.interictal_ms)
        preictal_s, interictal_s = (each.cpu().numpy() / 1000 for each in classes)
        middle_s = (batch.start_s + batch.end_s) / 2
        odds = clock_logit(middle_s, preictal_s, interictal_s, self._scale_h, self.time_of_day)
        return two_logits(torch.from_numpy(odds).float().to(self.device))
