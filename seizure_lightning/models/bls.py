"""The broad learning system (Chen and Liu 2018), as in Shi and Liu 2024, eq. 10 to 14."""

from collections.abc import Iterable

import torch
from torch import Tensor, nn
from torch.nn.functional import layer_norm

_BIAS_INPUT = 0.1
_LARGEST_ACTIVATION = 0.8


class BroadLearningSystem(nn.Module):
    """Random feature nodes, random enhancement nodes, and a ridge solution on both."""

    feature_weight: Tensor
    feature_bias: Tensor
    enhancement_weight: Tensor
    enhancement_bias: Tensor
    readout: Tensor

    def __init__(
        self, n_inputs: int, feature_nodes: int, enhancement_nodes: int, ridge: float
    ) -> None:
        super().__init__()
        self.ridge = ridge
        self.register_buffer("feature_weight", torch.zeros(n_inputs, feature_nodes))
        self.register_buffer("feature_bias", torch.zeros(feature_nodes))
        self.register_buffer("enhancement_weight", torch.zeros(feature_nodes, enhancement_nodes))
        self.register_buffer("enhancement_bias", torch.zeros(enhancement_nodes))
        self.register_buffer("readout", torch.zeros(feature_nodes + enhancement_nodes))

    def forward(self, inputs: Tensor) -> Tensor:
        """Near -1 for interictal and +1 for preictal. It is not a probability."""
        return (self.nodes(inputs) @ self.readout[:, None])[:, 0]

    def nodes(self, inputs: Tensor) -> Tensor:
        """A = [Z | H] of eq. 13."""
        features = self._features(inputs)
        return torch.cat([features, self._enhance(features).tanh()], dim=1)

    @torch.no_grad()
    def fit(self, batches: Iterable[tuple[Tensor, Tensor, Tensor]], seed: int) -> None:
        """`batches` of inputs, labels and weights is passed over three times, and never held."""
        self._draw(torch.Generator().manual_seed(seed))
        low, high = (torch.full_like(self.feature_bias, x) for x in (torch.inf, -torch.inf))
        for inputs, _, _ in batches:
            least, most = self._features(inputs).aminmax(dim=0)
            low.clamp_(max=least)
            high.clamp_(min=most)
        spread = (high - low).clamp(min=1e-6)
        self.feature_weight /= spread
        self.feature_bias.sub_(low).div_(spread)

        largest = max(float(self._enhance(self._features(x)).abs().max()) for x, _, _ in batches)
        self.enhancement_weight *= _LARGEST_ACTIVATION / max(largest, 1e-6)
        self.enhancement_bias *= _LARGEST_ACTIVATION / max(largest, 1e-6)

        # On the CPU, because some accelerators have no float64.
        gram = self.ridge * torch.eye(len(self.readout), dtype=torch.float64)
        moment = torch.zeros(len(self.readout), dtype=torch.float64)
        for inputs, labels, weights in batches:
            root = weights.cpu().double().sqrt()
            nodes = self.nodes(inputs).cpu().double().mul_(root[:, None])
            gram.addmm_(nodes.T, nodes)
            moment.addmv_(nodes.T, root * (2 * labels.cpu() - 1))
        factor, singular = torch.linalg.cholesky_ex(gram)
        if singular:
            self.readout.copy_(torch.linalg.pinv(gram.nan_to_num(), hermitian=True) @ moment)
        else:
            self.readout.copy_(torch.cholesky_solve(moment[:, None], factor)[:, 0])

    def _features(self, inputs: Tensor) -> Tensor:
        return layer_norm(inputs, inputs.shape[1:]) @ self.feature_weight + self.feature_bias

    def _enhance(self, features: Tensor) -> Tensor:
        return features @ self.enhancement_weight + self.enhancement_bias

    def _draw(self, generator: torch.Generator) -> None:
        def uniform(like: Tensor) -> Tensor:
            return 2 * torch.rand(like.shape[0] + 1, like.shape[1], generator=generator) - 1

        features, enhancements = uniform(self.feature_weight), uniform(self.enhancement_weight)
        if enhancements.shape[0] >= enhancements.shape[1]:
            enhancements = torch.linalg.qr(enhancements).Q
        else:
            enhancements = torch.linalg.qr(enhancements.T).Q.T
        self.feature_weight.copy_(features[:-1])
        self.feature_bias.copy_(_BIAS_INPUT * features[-1])
        self.enhancement_weight.copy_(enhancements[:-1])
        self.enhancement_bias.copy_(_BIAS_INPUT * enhancements[-1])
