"""A support vector machine on each window's mean frame."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor, nn

from seizure_lightning.data.windows import InputShape
from seizure_lightning.training.classical import Calibrated, Classical, summarise


class KernelMachine(Calibrated):
    """A support vector machine with a radial kernel."""

    vectors: Tensor
    coefficients: Tensor
    bias: Tensor
    gamma: Tensor

    def __init__(self, n_inputs: int) -> None:
        super().__init__()
        self.register_buffer("vectors", torch.zeros(1, n_inputs))
        for name in ("coefficients", "bias", "gamma"):
            self.register_buffer(name, torch.zeros(1))

    def score(self, x: Tensor) -> Tensor:
        distances = torch.cdist(summarise(x), self.vectors).square()
        return (-self.gamma * distances).exp() @ self.coefficients + self.bias


@dataclass(eq=False, repr=False, kw_only=True)
class Svm(Classical):
    """A radial-kernel SVM with balanced classes, calibrated on validation data.

    Args:
        inverse_penalty: scikit-learn's C.
    """

    inverse_penalty: float = 1.0
    max_windows: int = 4000

    def make_network(self, shape: InputShape) -> nn.Module:
        return KernelMachine(shape.n_channels * shape.n_bins)

    def fit_arrays(self, inputs: np.ndarray, labels: np.ndarray) -> None:
        from sklearn.svm import SVC

        assert isinstance(self.network, KernelMachine)
        gamma = 1 / (inputs.shape[1] * (inputs.var() or 1.0))
        fitted = SVC(C=self.inverse_penalty, gamma=gamma, class_weight="balanced").fit(
            inputs, labels
        )
        self.network.keep(
            vectors=fitted.support_vectors_,
            coefficients=fitted.dual_coef_[0],
            bias=fitted.intercept_,
            gamma=np.array([gamma]),
        )
