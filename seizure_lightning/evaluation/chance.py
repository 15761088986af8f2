"""Is a result better than chance, and how sure is it?"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb, expm1

import numpy as np

SURROGATES = 999
SIGNIFICANCE = 0.05
_DRAWS = 9999
_TAIL = SIGNIFICANCE / 2


def binomial_p_value(predicted: int, seizures: int, fpr_per_hour: float, sop_min: float) -> float:
    """The chance that random alarms at this rate predict as many (Shi and Liu, eq. 15)."""
    from scipy import special  # slow to import, and plan needs none of it

    each = -expm1(-fpr_per_hour * sop_min / 60)
    return float(special.bdtrc(predicted - 1, seizures, each)) if predicted else 1.0


def proportion_interval(successes: int, trials: int) -> tuple[float, float]:
    """The exact (Clopper-Pearson) 95% interval."""
    from scipy import special

    failures = trials - successes
    low = special.betaincinv(successes, failures + 1, _TAIL) if successes else 0.0
    high = special.betaincinv(successes + 1, failures, 1 - _TAIL) if failures else 1.0
    return float(low), float(high)


def rate_interval(count: float, hours: float) -> tuple[float, float]:
    """The exact (Garwood) 95% interval of a Poisson rate."""
    from scipy import special

    low = special.gammaincinv(count, _TAIL) if count else 0.0
    return float(low / hours), float(special.gammaincinv(count + 1, 1 - _TAIL) / hours)


def mean_auc_interval(aucs: Sequence[float]) -> tuple[float, float]:
    """Student's 95% interval of the mean over patients, who are independent as windows are not."""
    from scipy import special

    count, mean = len(aucs), float(np.mean(aucs))
    half = float(special.stdtrit(count - 1, 1 - _TAIL) * np.std(aucs, ddof=1) / count**0.5)
    return max(mean - half, 0.0), min(mean + half, 1.0)


@dataclass(frozen=True)
class Rises:
    """One patient's rises: those of the seizures, and those of sham onsets."""

    seizures: Sequence[float]
    shams: Sequence[float]

    @property
    def orders(self) -> int:
        """In how many ways seizures and shams can interleave. No p-value is below one of them."""
        return comb(len(self.seizures) + len(self.shams), len(self.shams))

    def rank_sum(self) -> float:
        """For each seizure, the shams that rose less."""
        return float(np.sort(self.shams).searchsorted(self.seizures).sum())

    def random_rank_sums(self, rng: np.random.Generator) -> np.ndarray:
        """Rank sums with every order equally likely.

        Seizures join the shams one by one, each in any gap, of which earlier seizures add one each.
        """
        gaps, draws = len(self.shams) + 1, np.arange(_DRAWS)
        ranks = np.zeros((len(self.seizures), _DRAWS), np.int32)
        for placed, row in enumerate(ranks):
            gap = rng.integers(gaps + placed, size=_DRAWS)
            row[:] = np.where(gap < gaps, gap, ranks[np.maximum(gap - gaps, 0), draws])
        return np.asarray(ranks.sum(axis=0))


def sham_p_value(patients: Sequence[Rises]) -> float:
    """Wilcoxon's one-sided rank-sum test, within patients, of seizures' rises against shams'."""
    rng = np.random.default_rng(0)
    observed, random = 0.0, np.zeros(_DRAWS)
    for each in patients:
        weight = 1 / (len(each.shams) + 1)  # every seizure counts once
        observed += weight * each.rank_sum()
        random += weight * each.random_rank_sums(rng)
    return float((1 + (random >= observed - 1e-9).sum()) / (1 + _DRAWS))


@dataclass(frozen=True)
class Surrogates:
    """How a fold's alarm condition meets its seizures: as observed (first), then shifted.

    What is shifted is the k-of-n condition, before the refractory period thins it. Shifting the
    thinned alarms would favour the observed ones, because a preictal span that follows a gap
    starts with no refractory period running and a shifted span often does not.
    """

    predicted: np.ndarray
    armed_windows: np.ndarray
    """Inside the seizures' warning periods. They break ties in `predicted`."""

    @classmethod
    def draw(
        cls, armed: np.ndarray, periods: np.ndarray, predicted: int, rng: np.random.Generator
    ) -> "Surrogates":
        """Shift `armed` around the scored windows. `periods` holds each seizure's index range."""
        size = max(len(armed), 1)
        shifts = np.concatenate([[0], rng.integers(size, size=SURROGATES)])
        turns, index = np.divmod(periods[:, :, None] + shifts, size)
        armed_at = np.flatnonzero(armed)
        before = turns * len(armed_at) + np.searchsorted(armed_at, index)
        counts = before[:, 1] - before[:, 0]
        hits = (counts > 0).sum(axis=0)
        hits[0] = predicted
        return cls(hits, counts.sum(axis=0))


def surrogate_p_value(folds: Sequence[Surrogates]) -> float:
    """The rank of the observed result: (1 + shifts as good or better) / (1 + shifts)."""
    hits = np.sum([fold.predicted for fold in folds], axis=0)
    armed = np.sum([fold.armed_windows for fold in folds], axis=0)
    return float(np.mean((hits > hits[0]) | ((hits == hits[0]) & (armed >= armed[0]))))
