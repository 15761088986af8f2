"""Platt scaling: from any score to a probability."""

import numpy as np
import torch
from scipy.optimize import minimize
from scipy.special import expit
from torch import Tensor, nn

_MIN_SLOPE = 0.05
"""For each standard deviation of the score. A slope below 0 would reverse the model's ranking."""


class Calibration(nn.Module):
    """Maps a score to two logits, as if the classes were equally common."""

    line: Tensor

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("line", torch.tensor([1.0, 0.0]))

    def forward(self, score: Tensor) -> Tensor:
        return two_logits(self.line[0] * score + self.line[1])

    def fit(self, score: Tensor, label: Tensor) -> None:
        values, labels = score.detach().cpu().double().numpy(), label.cpu().numpy()
        centre, spread = values.mean(), values.std() or 1.0
        inputs = np.stack([(values - centre) / spread, np.ones_like(values)])
        counts = np.bincount(labels, minlength=2)
        weights = 0.5 / counts[labels]
        doubt = 1 / (counts[labels] + 2)  # Platt's soft targets keep a separable fit finite
        targets = np.where(labels, 1 - doubt, doubt)

        def loss(line: np.ndarray) -> tuple[float, np.ndarray]:
            logit = line[0] * inputs[0] + line[1]
            value = (weights * (np.logaddexp(0, logit) - targets * logit)).sum()
            return value, (inputs * weights * (expit(logit) - targets)).sum(axis=1)

        slope, offset = minimize(
            loss, [1, 0], jac=True, bounds=[(_MIN_SLOPE, None), (None, None)]
        ).x
        self.line.copy_(torch.tensor([slope / spread, offset - slope * centre / spread]).float())


def two_logits(log_odds: Tensor) -> Tensor:
    return torch.stack([torch.zeros_like(log_odds), log_odds], dim=1)
