"""Fisher's linear discriminant on each window's mean frame, with a shrunken covariance."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve
from torch import nn

from seizure_lightning.data.datamodule import SeizureDataModule
from seizure_lightning.data.shape import InputShape
from seizure_lightning.errors import UserError, require, within
from seizure_lightning.models.logistic import Linear
from seizure_lightning.training.classical import Classical, summarise

_MAX_INPUTS = 8192
_LEAST_VARIANCE = 1e-4
"""Of a standardised input. It keeps a constant one, such as a flat channel's, without weight."""
_MAX_SEPARATION = 4.0
"""Between the classes' mean logits. More would be overconfident, and round probabilities to 0."""


@dataclass(eq=False, repr=False, kw_only=True)
class Discriminant(Classical):
    """A linear discriminant. With nothing to stop early, it learns from validation time too.

    The covariance holds the slow changes between hours, so the discriminant looks away from the
    directions in which the training time drifted.

    Args:
        shrinkage: The share by which covariances between inputs are lowered. Less lets the model
            use finer contrasts between channels, and more holds up better months later.
        max_windows: The windows of a part beyond this many are thinned evenly over time.
    """

    shrinkage: float = 0.05
    max_windows: int = 200_000

    learns_from_validation = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require(within("model.shrinkage", self.shrinkage, 1e-6, 1))

    def make_network(self, shape: InputShape) -> nn.Module:
        if (inputs := shape.n_channels * shape.n_bins) > _MAX_INPUTS:
            raise UserError(
                f"Discriminant takes at most {_MAX_INPUTS} values a frame, and these features "
                f"have {inputs}. Use fewer channels or features, or LogisticRegression."
            )
        return Linear(inputs)

    def fit_at_once(self, data: SeizureDataModule) -> None:
        assert isinstance(self.network, Linear)
        means, covariance = self._moments(data, len(self.network.weight))
        variances = covariance.diagonal() + _LEAST_VARIANCE
        covariance *= 1 - self.shrinkage
        np.fill_diagonal(covariance, variances)
        change = means[1] - means[0]
        weight = solve(covariance, change, assume_a="pos")
        weight /= max(weight @ change / _MAX_SEPARATION, 1)
        self.network.keep(weight=weight, bias=-weight @ means.mean(axis=0)[:, None])

    def _moments(self, data: SeizureDataModule, size: int) -> tuple[np.ndarray, np.ndarray]:
        """Each class's mean, and the covariance within classes. No window is held in memory."""
        counts, sums, products = np.zeros((2, 1)), np.zeros((2, size)), np.zeros((size, size))
        for part in ("train", "val"):
            for batch in self.batches(data, part, self.max_windows):
                inputs = summarise(self.normaliser(batch.x)).cpu().double().numpy()
                classes = np.eye(2)[:, batch.label.cpu().numpy()]
                counts += classes.sum(axis=1, keepdims=True)
                sums += classes @ inputs
                products += inputs.T @ inputs
        means = sums / counts.clip(min=1)
        return means, (products - sums.T @ means) / counts.sum()
