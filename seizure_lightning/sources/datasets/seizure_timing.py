"""Simulated seizures that come as real ones do: in clusters, and at favourite hours."""

import numpy as np

_IN_CLUSTER = (0.05, 0.5)
"""An interval inside a cluster, as a share of the mean one. It is log-uniform."""
_SHORTEST_S = 120.0
"""Longer than any simulated seizure."""
_DAY_S = 86400
_PULL = 0.7


def clustered(intervals_s: np.ndarray, chance: float, rng: np.random.Generator) -> np.ndarray:
    """The intervals before each seizure, some shortened and the others stretched to make up."""
    low, high = _IN_CLUSTER
    short = low * (high / low) ** rng.random(len(intervals_s))
    stretch = (1 - chance * (high - low) / np.log(high / low)) / (1 - chance)
    follows = rng.random(len(intervals_s)) < chance
    follows[:1] = False
    return np.maximum(intervals_s * np.where(follows, short, stretch), _SHORTEST_S)


def at_favourite_hours(intervals_s: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The intervals after every onset has been drawn towards one time of day. The order stays."""
    times_s = np.concatenate([[0], intervals_s.cumsum()])
    angle = 2 * np.pi * (times_s / _DAY_S + rng.random())
    return np.maximum(np.diff(times_s - _PULL * _DAY_S / (2 * np.pi) * np.sin(angle)), _SHORTEST_S)
