import numpy as np
import pytest
from scipy import signal, special, stats

from seizure_lightning import Protocol, score_predictions
from seizure_lightning.evaluation import chance
from seizure_lightning.evaluation.paired import holm, paired_test


@pytest.mark.parametrize(
    ("predicted", "seizures", "rate", "cell"), [(2, 4, 0.043, 0.003), (4, 5, 0.4, 0.005)]
)
def test_p_values_are_the_cells_of_shi_and_liu(predicted, seizures, rate, cell):
    assert round(chance.binomial_p_value(predicted, seizures, rate, 30), 3) == cell


@pytest.mark.parametrize(("count", "of"), [(0, 5), (3, 7), (64, 64)])
def test_intervals_agree_with_scipy(count, of):
    expected = stats.binomtest(count, of).proportion_ci(method="exact")
    assert chance.proportion_interval(count, of) == pytest.approx(tuple(expected))
    low, high = chance.rate_interval(count, 12.5)
    assert stats.poisson.cdf(count, high * 12.5) == pytest.approx(0.025)
    assert stats.poisson.sf(count - 1, low * 12.5) == pytest.approx(0.025 if count else 1)


def rejection_rate(skill, predictors, scoring="labelled"):
    """Of predictors whose output wanders over 10 min to 3 h, at several levels."""
    rng, start = np.random.default_rng(0), np.arange(0, 60 * 3600, 30.0)
    rejected = 0
    for _ in range(predictors):
        onsets = np.sort(rng.choice(np.arange(2, 60), 6, replace=False)) * 3600.0
        memory = np.exp(-0.5 / rng.choice([10, 60, 180]))
        wander = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=9000))
        preictal = ((onsets[:, None] - start < 2100) & (onsets[:, None] > start)).any(axis=0)
        probability = special.expit(wander[-len(start) :] - rng.uniform(0, 2) + skill * preictal)
        seizures = [(onset, onset + 60) for onset in onsets]
        protocol = Protocol(interictal_gap_min=60)
        found = score_predictions(
            start, start + 30, probability, seizures, protocol=protocol, scoring=scoring
        )
        rejected += found["above_chance"] is True
    return rejected / predictors


@pytest.mark.parametrize("scoring", ["labelled", "continuous"])
def test_the_verdict_keeps_its_level(scoring):
    assert rejection_rate(0, 100, scoring) <= 0.05


def test_the_verdict_detects_skill():
    assert rejection_rate(3, 50) >= 0.9


@pytest.mark.parametrize(("seizures", "shams"), [(2, 5), (4, 30), (12, 9)])
def test_the_sham_test_is_wilcoxons(seizures, shams):
    rng = np.random.default_rng(0)
    real, sham = rng.uniform(0.5, 1, seizures), rng.uniform(0.1, 0.9, shams)
    expected = stats.mannwhitneyu(real, sham, alternative="greater", method="exact")
    assert chance.sham_p_value([chance.Rises(real, sham)]) == pytest.approx(
        expected.pvalue, abs=0.015
    )


def test_patients_are_ranked_against_their_own_shams():
    calm, restless = chance.Rises([0.6], [0.5] * 4), chance.Rises([9.0], [8.0] * 4)
    assert chance.sham_p_value([calm, restless]) == pytest.approx(1 / 25, abs=0.005)


def test_paired_tests_agree_with_scipy():
    first, second = np.random.default_rng(0).random((2, 12))
    found = paired_test([*first, None], [*second, 0.5])
    assert (found.patients, found.p_value) == (12, stats.wilcoxon(first, second).pvalue)
    positive = stats.wilcoxon(first, second, alternative="greater").statistic
    assert found.effect_size == pytest.approx(2 * positive / 78 - 1)
    assert paired_test([1, 1], [1, 1]).p_value == 1
    assert paired_test([1], [0]).p_value is None


def test_holm_on_a_worked_example():
    assert holm([0.04, None, 0.01, 0.03]) == pytest.approx([0.06, None, 0.03, 0.06])
