import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn import metrics

from seizure_lightning import AlarmRule, Protocol, UserError, score_predictions
from seizure_lightning.evaluation.alarms import AlarmStream
from seizure_lightning.evaluation.predictions import Predictions

HOUR = 3600


def slow_alarms(windows, rule):
    history, alarms, previous_end = [], [], None
    for start, end, probability in windows:
        if previous_end is not None and start - previous_end > rule.max_gap_s:
            history = []
        history.append(probability >= rule.threshold)
        rested = not alarms or end - alarms[-1] >= 60 * rule.refractory_min
        if sum(history[-rule.n :]) >= rule.k and rested:
            alarms.append(end)
        previous_end = end
    return alarms


@settings(max_examples=300)
@given(
    steps=st.lists(
        st.tuples(st.sampled_from([1, 30, 30, 90, 91, 4000]), st.sampled_from([0.1, 0.5, 0.9])),
        max_size=60,
    ),
    n=st.integers(1, 8),
    spare=st.integers(0, 3),
    refractory_min=st.sampled_from([0, 0.5, 2, 30]),
    cut=st.integers(1, 9),
)
def test_alarms_agree_with_the_slow_version_whole_or_in_pieces(
    steps, n, spare, refractory_min, cut
):
    rule = AlarmRule(k=max(n - spare, 1), n=n, refractory_min=refractory_min)
    start = np.cumsum([step for step, _ in steps], dtype=float)
    windows = Predictions(start, start + 30, np.array([value for _, value in steps]))
    expected = slow_alarms(zip(start, start + 30, windows.probability, strict=True), rule)
    assert rule.fire(windows.end_s[rule.armed(windows)]).tolist() == expected
    stream = AlarmStream(rule)
    pieces = [stream.push(windows[at : at + cut]) for at in range(0, len(windows), cut)]
    assert [time for piece in pieces for time in piece] == expected


def scored(positive_ends, seizures, hours=10, **settings):
    end = np.arange(30, hours * HOUR + 1, 30.0)
    probability = np.isin(end, positive_ends) if positive_ends is not None else np.ones(len(end))
    defaults = {"protocol": Protocol(interictal_gap_min=60), "alarm": AlarmRule(k=1, n=1)}
    return score_predictions(end - 30, end, probability, seizures, **defaults | settings)


SEIZURE = [(5 * HOUR, 5 * HOUR + 60)]


@pytest.mark.parametrize(("minutes", "predicted"), [(4.5, 0), (5, 1), (35, 1), (35.5, 0)])
def test_an_alarm_predicts_from_sph_to_sph_plus_sop(minutes, predicted):
    found = scored([5 * HOUR - 60 * minutes], SEIZURE, scoring="continuous")
    assert (found["predicted"], found["false_alarms"]) == (predicted, 1 - predicted)


def test_labelled_scoring_ignores_what_continuous_scoring_counts():
    alarms = [HOUR, 4.25 * HOUR, 5 * HOUR - 600]
    labelled, continuous = (scored(alarms, SEIZURE, scoring=x) for x in ("labelled", "continuous"))
    assert labelled["alarms_s"] == [HOUR, 5 * HOUR - 600]
    assert (labelled["false_alarms"], continuous["false_alarms"]) == (1, 2)
    assert labelled["interictal_hours"] == pytest.approx(8 - 1 / 60)
    assert continuous["interictal_hours"] == pytest.approx(9.5 - 1 / 60)
    assert labelled["fpr_per_hour_corrected"] == pytest.approx(1 / (7.5 - 1 / 60))
    assert labelled["median_lead_time_min"] == 10
    assert labelled["time_in_warning"] == pytest.approx((35 + 5) / (8.5 * 60 - 1))


def test_an_always_on_model_has_two_false_alarms_an_hour_and_no_skill():
    found = scored(None, [(at * HOUR, at * HOUR) for at in (20, 47, 81)], hours=100)
    assert found["sensitivity"] == 1
    assert found["fpr_per_hour"] == pytest.approx(2, abs=0.05)
    assert not found["above_chance"]


def test_what_is_undefined_is_none():
    found = scored([HOUR], [])
    assert [found[key] for key in ("auc", "sensitivity", "p_value", "f1")] == [None] * 4
    found = scored([], [(HOUR, HOUR)], hours=1)
    assert [found[key] for key in ("auc", "fpr_per_hour", "surrogate_p_value")] == [None] * 3


def test_window_scores_agree_with_scikit_learn():
    start = np.arange(0, 5 * HOUR - 300, 30.0)
    label = start >= 5 * HOUR - 2100
    probability = np.random.default_rng(0).beta(1 + label, 2).round(1)
    found = score_predictions(
        start, start + 30, probability, SEIZURE, protocol=Protocol(interictal_gap_min=35)
    )
    brier = metrics.brier_score_loss(label, probability)
    expected = {
        "auc": metrics.roc_auc_score(label, probability),
        "auprc": metrics.average_precision_score(label, probability),
        "brier": brier,
        "brier_skill": 1 - brier / label.var(),
        "accuracy": metrics.accuracy_score(label, probability >= 0.5),
        "precision": metrics.precision_score(label, probability >= 0.5),
        "specificity": metrics.recall_score(~label, probability < 0.5),
        "f1": metrics.f1_score(label, probability >= 0.5),
    }
    assert {key: found[key] for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("windows", "message"),
    [
        (([0], [30], [1.5]), "outside 0 to 1"),
        (([30], [30], [0.5]), "does not end after it starts"),
        (([0, 0], [30, 30], [0.1, 0.9]), "repeats another"),
    ],
)
def test_impossible_windows_are_refused(windows, message):
    with pytest.raises(UserError, match=message):
        score_predictions(*windows, SEIZURE)
