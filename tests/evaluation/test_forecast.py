import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from seizure_lightning import Protocol, score_predictions
from seizure_lightning.evaluation.forecast import forecast_scores
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.protocol.forecast import ForecastLabels
from seizure_lightning.timeline import Seizure, Span

HOUR, DAY = 3600, 86400
HOURLY = Protocol(sph_min=0, sop_min=60, lead_gap_min=240)


def scored(probability, held, first=0, protocol=HOURLY, **more):
    """`held[k]` is 1 if a seizure begins in step k, which `probability[k]` forecasts."""
    step_s = 60 * protocol.sop_min
    end_s, onsets_s = step_s * np.arange(len(held)), step_s * (np.flatnonzero(held) + 0.5)
    windows = (end_s[first:] - step_s, end_s[first:], probability[first:])
    seizures = zip(onsets_s, onsets_s, strict=True)
    more = {"observed": [(0, step_s * len(held))]} | more
    return score_predictions(*windows, seizures, protocol=protocol, scoring="forecast", **more)


def with_hours(seed, days=300):
    risk = np.tile(np.where(np.arange(24) // 3 == 2, 0.1, 0.004), days)
    return risk, np.random.default_rng(seed).random(len(risk)) < risk


def test_the_scores_are_those_of_a_slow_obvious_version():
    risk, held = with_hours(0)
    risk = risk * np.random.default_rng(1).uniform(0.5, 1.5, len(risk))
    found, hours = scored(risk, held, 1440), np.arange(1440, len(held))

    def expected(counts):
        own = hours[counts[hours]]
        past = [slice(max(k - 2160, 0), k) for k in own]
        average = np.array([held[x][counts[x]].mean() for x in past])
        errors = [np.mean((x - held[own]) ** 2) for x in (risk[own], average)]
        area = roc_auc_score(held[own], risk[own])
        return pytest.approx([area, 1 - errors[0] / errors[1]], abs=1e-5)

    clear = np.array([not held[max(k - 4, 0) : k].any() for k in range(len(held))])
    assert [found["auc_pooled"], found["forecast_skill"]] == expected(np.ones(len(held), bool))
    assert [found["lead_auc_pooled"], found["lead_forecast_skill"]] == expected(clear)
    assert (found["forecast_days"], found["forecast_seizures"]) == (240, held[1440:].sum())
    assert found["above_chance"] and found["sensitivity"] is None


def test_the_time_of_day_alone_finds_a_daily_rhythm_and_nothing_else():
    risk, held = with_hours(2)
    found = scored(risk, held, 1440)
    assert found["daily_clock_auc"] == pytest.approx(found["auc_pooled"], abs=0.04)
    assert found["daily_clock_skill"] > 0.6 * found["forecast_skill"]
    shuffled = scored(risk, np.random.default_rng(0).permutation(held), 1440)
    assert shuffled["daily_clock_auc"] < 0.58 and shuffled["daily_clock_skill"] < 0.002


def test_a_perfect_forecast_is_perfect_and_unwatched_time_does_not_count():
    _, held = with_hours(3, 100)
    found = scored(1.0 * held, held, observed=None)
    assert (found["auc_pooled"], found["forecast_skill"], found["above_chance"]) == (1, 1, True)
    assert found["high_risk_seizure_share"] == 1
    wrong = np.where(np.arange(len(held)) // 240 == 5, 1.0 - held, held)
    found = scored(wrong, held, observed=[(0, 50 * DAY), (60 * DAY, 100 * DAY)])
    assert (found["forecast_skill"], found["forecast_days"]) == (1, 90)


def test_a_moving_average_that_has_only_just_begun_is_no_reference():
    held, daily = np.random.default_rng(0).random((10, 200)) < 0.1, Protocol(0, 1440)
    held[:, :2] = True  # as diaries begin with a seizure
    found = [scored(np.full(200, 0.1), x, protocol=daily)["forecast_skill"] for x in held]
    assert np.mean(found) < 0.06


def test_a_few_weeks_give_no_verdict():
    risk, held = with_hours(4, 30)
    found = scored(risk, held)
    assert found["above_chance"] is None and "6 tested weeks" in found["chance_note"]


def test_knowing_a_steady_rate_beats_the_moving_average_but_is_not_above_chance():
    daily, rng = Protocol(sph_min=0, sop_min=1440), np.random.default_rng(5)
    end_s, found = DAY * np.arange(60.0, 1500), []
    for _ in range(100):
        onsets_s = DAY * (np.flatnonzero(rng.random(1500) < 0.2) + 0.5)
        labels = ForecastLabels.of(daily, map(Seizure, onsets_s, onsets_s), [Span(0, 1500 * DAY)])
        windows = Predictions(end_s - DAY, end_s, rng.normal(0.2, 0.005, len(end_s)))
        found.append(forecast_scores([(windows, labels)]))
    assert np.mean([x["skill_p_value"] <= 0.05 for x in found]) > 0.3
    assert np.mean([x["above_chance"] for x in found]) <= 0.08
