"""Logistic regression on each window's mean frame."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from seizure_lightning.data.windows import InputShape
from seizure_lightning.training.calibration import two_logits
from seizure_lightning.training.classical import Classical, Fitted, summarise


class Linear(Fitted):
    weight: Tensor
    bias: Tensor

    def __init__(self, n_inputs: int) -> None:
        super().__init__()
        self.register_buffer("weight", torch.zeros(n_inputs))
        self.register_buffer("bias", torch.zeros(1))

    def forward(self, x: Tensor) -> Tensor:
        return two_logits(summarise(x) @ self.weight + self.bias)


@dataclass(eq=False, repr=False, kw_only=True)
class LogisticRegression(Classical):
    """Logistic regression with balanced classes.

    Args:
        inverse_penalty: scikit-learn's C. Smaller values regularise more.
    """

    inverse_penalty: float = 0.01

    def make_network(self, shape: InputShape) -> nn.Module:
        return Linear(shape.n_channels * shape.n_bins)

    def fit_arrays(self, inputs: np.ndarray, labels: np.ndarray) -> None:
        from sklearn import linear_model

        assert isinstance(self.network, Linear)
        fitted = linear_model.LogisticRegression(
            C=self.inverse_penalty, class_weight="balanced", max_iter=2000
        ).fit(inputs, labels)
        self.network.keep(weight=fitted.coef_[0], bias=fitted.intercept_)
