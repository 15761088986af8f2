"""Logistic regression with priors, for forecasts from a handful of seizures or from hundreds."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import expit
from torch import nn

from seizure_lightning.data.datamodule import SeizureDataModule
from seizure_lightning.data.windows import InputShape, Windows
from seizure_lightning.errors import require, within
from seizure_lightning.features.history import Group, History
from seizure_lightning.models.logistic import Linear
from seizure_lightning.sources.datasets.diary import SEIZURES
from seizure_lightning.training.classical import Classical, summarise

_STEPS, _ADAPTING = 30, range(2, 7)
_PRIOR_EVIDENCE = 2.0
"""A group's stated deviation counts as so many well-measured weights."""
_LARGEST_STEP = 3.0
"""In any window's log odds. Newton's method overshoots where a class is rare."""


@dataclass(eq=False, repr=False, kw_only=True)
class BayesianLogistic(Classical):
    """Logistic regression whose weights start from what is believed of each kind of feature.

    With History, seizures are believed to keep their rate, their hours and their cycles, and to
    cluster. Any other feature is believed to do nothing. The data then sets how far each kind may
    stray, by MacKay's (1992) evidence rule, so nothing is tuned and validation time is learnt too.
    Beyond max_windows, each class is thinned at random and weighted.

    Args:
        prior_width: Scales every prior's deviation. Smaller values trust the beliefs more.
    """

    prior_width: float = 1.0

    learns_from_validation = True
    keeps_prevalence = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require(within("model.prior_width", self.prior_width, 1e-3, 1e3))

    def make_network(self, shape: InputShape) -> nn.Module:
        return Linear(shape.n_channels * shape.n_bins)

    def fit_at_once(self, data: SeizureDataModule) -> None:
        assert isinstance(self.network, Linear)
        inputs, labels, weights = self._sample(data)
        mean, deviation, group = self._priors(data)
        free = deviation > 0
        deviation[:-1] *= self.prior_width
        inputs = np.column_stack([inputs[:, free[:-1]], np.ones(len(inputs))])
        if not _knows_rate(data):
            mean[-1] = _log_odds(labels, weights)
        found = np.zeros(len(mean))
        found[free] = _posterior(inputs, labels, weights, mean[free], deviation[free], group[free])
        if not data.labels.is_forecast:  # as if the classes were equally common, like every model
            found[-1] -= _log_odds(labels, weights)
        self.network.keep(weight=found[:-1], bias=found[-1:])

    def _sample(self, data: SeizureDataModule) -> tuple[np.ndarray, ...]:
        """Not every so-manyth window, which would keep only some hours of the day."""
        parts, rng = [data.windows("train"), data.windows("val")], np.random.default_rng(data.seed)
        counts = np.bincount(np.concatenate([part.label for part in parts]), minlength=2)
        room = np.maximum(self.max_windows // 2, self.max_windows - counts[::-1])
        share = (room / counts.clip(min=1)).clip(max=1)
        parts = [part.among(rng.random(len(part)) < share[part.label]) for part in parts]
        labels = np.concatenate([part.label for part in parts])
        inputs = np.concatenate([x for part in parts for x in self._inputs(part, data)])
        return inputs, labels, 1 / share[labels]

    def _inputs(self, part: Windows, data: SeizureDataModule) -> list[np.ndarray]:
        batches = part.batches(self.pass_size(data), device=self.device)
        return [summarise(self.normaliser(batch.x)).cpu().double().numpy() for batch in batches]

    def _priors(self, data: SeizureDataModule) -> tuple[np.ndarray, ...]:
        """The mean, deviation and group of each normalised input's weight, and of the bias."""
        features, (channels, _, bins, *_) = data.cache.extractor, data.shape
        groups = [Group(channels * bins, 0.0, 1 / np.sqrt(channels * bins))]
        centre, scale = np.zeros(channels * bins), np.ones(channels * bins)
        if isinstance(features, History):
            groups = [x for name in data.channels for x in _padded(features, name, data)]
            centre, scale = (
                x.flatten().cpu().double().numpy()
                for x in (self.normaliser.mean, self.normaliser.scale)
            )
        sizes, means, deviations = np.array(groups).T
        group = np.repeat(np.arange(len(groups)), sizes.astype(int))
        bias = Group(1, means[group] @ centre, 0.3 if _knows_rate(data) else 5.0)
        return (
            np.append(means[group] / scale, bias.mean),
            np.append(deviations[group] / scale, bias.deviation),
            np.append(group, len(groups)),
        )


def _knows_rate(data: SeizureDataModule) -> bool:
    """True if a feature holds the long-run log odds of just what is forecast."""
    features, sop_s = data.cache.extractor, 60 * data.labels.protocol.sop_min
    return isinstance(features, History) and SEIZURES in data.channels and features.frame_s == sop_s


def _padded(features: History, channel: str, data: SeizureDataModule) -> list[Group]:
    """Many signals are believed to tell no more together than one does alone."""
    signals = 1 if channel == SEIZURES else len(set(data.channels) - {SEIZURES})
    groups = [Group(n, x / signals, y / np.sqrt(signals)) for n, x, y in features.groups(channel)]
    return [*groups, Group(data.shape.n_bins - sum(group.size for group in groups), 0.0, 0.0)]


def _log_odds(labels: np.ndarray, weights: np.ndarray) -> float:
    negative, positive = np.bincount(labels, weights, 2) + 0.5
    return float(np.log(positive / negative))


def _posterior(
    inputs: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    mean: np.ndarray,
    deviation: np.ndarray,
    group: np.ndarray,
) -> np.ndarray:
    """The most probable weights, by Newton's method in units of the priors' deviations."""
    offset, inputs = inputs @ mean, inputs * deviation
    found, variance, identity = np.zeros(len(mean)), np.ones(len(mean)), np.eye(len(mean))
    for step in range(_STEPS):
        chance = expit(offset + inputs @ found)
        rooted = inputs * np.sqrt(weights * chance * (1 - chance))[:, None]
        factor = cho_factor(rooted.T @ rooted + identity / variance)
        change = cho_solve(factor, (weights * (labels - chance)) @ inputs - found / variance)
        largest = np.abs(inputs @ change).max()
        found += change / max(1, largest / _LARGEST_STEP)
        if step in _ADAPTING:
            measured = 1 - cho_solve(factor, identity).diagonal() / variance
            squares, counts = np.bincount(group, found**2), np.bincount(group, measured)
            variance = ((squares + _PRIOR_EVIDENCE) / (counts + _PRIOR_EVIDENCE))[group]
        elif step > _ADAPTING[-1] and largest < 1e-2:
            break
    return np.asarray(mean + found * deviation)
