"""Scores cannot be impossible, and nothing drops out of them in silence."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.chance import stays
from seizure_lightning import AlarmRule, Protocol, score_predictions
from seizure_lightning.evaluation.checks import ImpossibleScoreError, check_scores
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.evaluation.scores import outcome_of, scores
from seizure_lightning.timeline import Seizure

HOUR = 3600
ONSETS = [(at, at + 60) for at in (30000, 70000, 110000, 150000)]
STEADY = np.arange(0, 48 * HOUR, 30.0)
_STEPS = np.random.default_rng(0).uniform(20, 80, 3000)
SPACED = {
    "lone": (np.arange(0, 48 * HOUR, 60.0), 4),
    "sparse": (np.arange(0, 48 * HOUR, 900.0), 240),
    "jittered": (_STEPS.cumsum(), 4),
    "bursts": (np.add.outer(np.arange(0, 48 * HOUR, 300.0), np.arange(0, 20, 4)).ravel(), 4),
    "half and half": (np.r_[np.arange(0, 24 * HOUR, 4.0), np.arange(24 * HOUR, 48 * HOUR, 60)], 4),
}


def always_on(start_s, length_s, seizures=(), **options):
    return score_predictions(start_s, start_s + length_s, 0 * start_s + 1, seizures, **options)


@pytest.mark.parametrize("scoring", ["labelled", "continuous"])
@pytest.mark.parametrize("kind", SPACED)
def test_hours_are_clock_hours(kind, scoring):
    start_s, length_s = SPACED[kind]
    start_s = start_s[(start_s < 10 * HOUR) | (start_s >= 15 * HOUR)]
    found = always_on(start_s, length_s, alarm=AlarmRule(k=1), scoring=scoring)
    assert found["interictal_hours"] == pytest.approx(start_s[-1] / HOUR - 5, abs=0.3)
    assert found["fpr_per_hour"] == pytest.approx(2, abs=0.1)
    assert not found["warnings"]


@pytest.mark.parametrize("lost", [0.02, 0.3, 0.6])
def test_windows_that_touch_count_only_their_own_time(lost):
    start_s = STEADY + 7 * (STEADY // HOUR)  # a few seconds between hourly files
    start_s = start_s[np.random.default_rng(0).random(len(start_s)) > lost]
    assert always_on(start_s, 30)["interictal_hours"] == pytest.approx(len(start_s) / 120)


def test_a_rate_over_irregular_scraps_is_called_no_clock_rate():
    firsts_s = np.random.default_rng(0).uniform(1900, 9000, 40).cumsum()
    found = always_on(np.add.outer(firsts_s, np.arange(0, 150, 30)).ravel(), 30)
    assert found["fpr_per_hour"] == pytest.approx(24)
    assert found["warnings"][0].startswith("NOT A CLOCK RATE")


@settings(max_examples=120)
@given(
    seed=st.integers(0, 10**6),
    length_s=st.sampled_from([0.5, 4, 30, 600, 4000]),
    step_s=st.sampled_from([1, 30, 61.3, 310, 3600]),
    gaps=st.sampled_from([0, 0.01, 0.3]),
    count=st.sampled_from([1, 2, 9, 400]),
    rule=st.builds(
        AlarmRule,
        threshold=st.sampled_from([0, 0.5, 1]),
        k=st.integers(1, 5),
        refractory_min=st.sampled_from([0, 1, 30, 600]),
        max_gap_s=st.sampled_from([0, 60, np.inf]),
    ),
    sop_min=st.sampled_from([5, 30, 240]),
    scoring=st.sampled_from(["labelled", "continuous"]),
)
def test_any_windows_give_possible_scores(
    seed, length_s, step_s, gaps, count, rule, sop_min, scoring
):
    rng = np.random.default_rng(seed)
    start_s = np.cumsum(step_s + (rng.random(count) < gaps) * rng.exponential(3000, count))
    onsets_s = rng.uniform(-1000, start_s[-1] + 5000, rng.integers(6))
    protocol = Protocol(sop_min=sop_min, min_preictal_min=sop_min / 2, interictal_gap_min=40)
    found = score_predictions(
        *(start_s, start_s + length_s, rng.random(count).round(seed % 3)),
        [(at, at + rng.exponential(100)) for at in onsets_s],
        protocol=protocol,
        alarm=rule,
        scoring=scoring,
    )
    whole_s = start_s[-1] - start_s[0] + length_s + np.diff(start_s).max(initial=0)
    assert found["interictal_hours"] * HOUR <= whole_s + 1e-3
    assert (len(found["alarms_s"]) - 1) * 60 * rule.refractory_min <= whole_s
    assert found["false_alarms"] == len(found["false_alarms_s"]) <= len(found["alarms_s"])
    assert len(found["per_seizure"]) + len(found["unscored_seizures"]) == len(onsets_s)
    assert sum(each["predicted"] for each in found["per_seizure"]) == found["predicted"]
    assert np.isfinite([x for x in found.values() if isinstance(x, float)]).all()
    if rule.refractory_min and not found["warnings"]:
        allowed = found["interictal_hours"] * 60 / rule.refractory_min
        assert found["false_alarms"] <= 1.25 * allowed


def test_the_checks_can_fail():
    windows = Predictions(STEADY, STEADY + 30, 0 * STEADY + 1)
    seizures = [Seizure(*each) for each in ONSETS]
    outcome = outcome_of(windows, seizures, Protocol(), AlarmRule(), "labelled")
    with pytest.raises(ImpossibleScoreError, match="refractory"):
        scores([replace(outcome, alarms_s=outcome.trace.windows.end_s[:9])])
    with pytest.raises(ImpossibleScoreError, match="than were recorded"):
        scores([outcome] * 4)
    for wrong in ({"predicted": 5}, {"auc": 1.1}, {"fpr_per_hour_high": 0}):
        with pytest.raises(ImpossibleScoreError):
            check_scores(scores([outcome]) | wrong, [outcome])


@pytest.mark.parametrize(
    ("length_s", "step_s", "options", "words"),
    [
        (240, 310, {}, "Raise alarm.max_gap_s above 70"),
        (240, 310, {"alarm": AlarmRule(k=1)}, None),
        (600, 600, {}, "in time for 4 of 4 seizures"),
        (600, 600, {"scoring": "continuous"}, None),
        (30, 30, {"alarm": AlarmRule(k=70, n=70)}, "alarm.k (70)"),
    ],
)
def test_a_rule_that_cannot_fire_is_warned_of(length_s, step_s, options, words):
    found = always_on(np.arange(0, 48.0 * HOUR, step_s), length_s, ONSETS, **options)
    assert [words in each for each in found["warnings"]] == ([True] if words else [])
    assert bool(found["predicted"]) != bool(words)


@pytest.mark.parametrize("moved", [lambda s: s + 1.6e9, lambda s: s * 1000, lambda s: s / 60])
def test_a_list_on_another_clock_is_named(moved):
    found = always_on(STEADY, 30, [tuple(map(moved, each)) for each in ONSETS])
    assert found["warnings"][0].startswith("ANOTHER CLOCK?")


@pytest.mark.parametrize("scoring", ["labelled", "continuous"])
def test_a_seizure_that_does_not_count_is_named_and_in_no_score(scoring):
    start_s = STEADY[(STEADY < 68500) | (STEADY > 70000)]
    probability = np.where((start_s > 27000) & (start_s < 30000), 0.9, 0.1)
    seizures = [*ONSETS[:2], (70500, 70600), (900000, 900060)]
    found = score_predictions(start_s, start_s + 30, probability, seizures, scoring=scoring)
    assert (found["auc"], found["window_sensitivity"], found["sensitivity"]) == (1, 1, 1)
    counts = [found[f"seizures_{kind}"] for kind in ("listed", "lead", "usable", "scored")]
    assert counts == [4, 3, 1, 1]
    reasons = [each["reason"] for each in found["unscored_seizures"]]
    assert reasons == ["not_usable", "not_lead", "outside"]
    assert "protocol.min_preictal_min of preictal time recorded (at 70000 s)" in found["notes"][0]


def test_the_interval_holds_under_drift_and_stays_narrow_without():
    def ends(size, level):
        found = stays(48, 8, size, level, 80)
        return np.array([[x[f"fpr_per_hour{end}"] for x in found] for end in ("", "_low", "_high")])

    rate, low, high = ends(1, -2.3)
    assert np.mean((low <= rate.mean()) & (rate.mean() <= high)) >= 0.9
    rate, low, high = ends(0, -1.1)
    assert np.median(high - low) < 2.5 * 2 * 1.96 * np.sqrt(rate.mean() / 48)
