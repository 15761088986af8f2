import numpy as np
import pytest
from scipy.signal import lfilter
from sklearn.linear_model import LogisticRegression

from seizure_lightning import AlarmRule, Protocol
from seizure_lightning.evaluation import budget
from seizure_lightning.evaluation.events import Trace
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.timeline import Seizure, Span


def trace_of(scores, onsets_s=()):
    start_s = 30.0 * np.arange(len(scores))
    seizures = [Seizure(x, x + 30) for x in onsets_s]
    labels = Protocol(interictal_gap_min=60).label(seizures, [Span(0, start_s[-1] + 30)])
    return Trace.of(Predictions(start_s, start_s + 30, scores), labels, labels.usable, "labelled")


def false_alarms(trace, threshold):
    return trace.run(AlarmRule(threshold)).is_false.sum()


def test_the_threshold_is_the_lowest_that_leaves_one_alarm_of_the_budget_unspent():
    scores = np.full(120 * 40, 0.1)
    for hour, peak in zip((3, 9, 15, 21, 27), (0.9, 0.8, 0.7, 0.6, 0.5), strict=True):
        scores[120 * hour :][:4] = peak
    trace = trace_of(scores)
    assert budget.threshold_for([trace], AlarmRule(), 0.1) == pytest.approx(0.65)
    assert budget.threshold_for([trace], AlarmRule(), 0.01) == pytest.approx(0.95)


def test_new_time_keeps_the_budget_on_average_even_after_few_hours():
    rng, rates = np.random.default_rng(0), []
    for _ in range(150):
        known, new = (
            trace_of(budget.sigmoid(lfilter([0.3], [1, -0.9], rng.normal(size=120 * 30))))
            for _ in range(2)
        )
        rates.append(false_alarms(new, budget.threshold_for([known], AlarmRule(), 0.1)) / 30)
    assert np.mean(rates) == pytest.approx(0.1, abs=0.015)


def test_calibration_is_logistic_regression_at_the_natural_prevalence():
    onsets_s = 3600.0 * np.arange(10, 200, 10)
    blank = trace_of(np.zeros(120 * 200), onsets_s)
    scores = np.random.default_rng(0).normal(size=120 * 200)
    scores[(blank.windows.start_s[blank.is_preictal] / 30).astype(int)] += 2
    trace = trace_of(scores, onsets_s)
    expected = LogisticRegression(C=1e9).fit(trace.windows.probability[:, None], trace.is_preictal)
    line = budget.calibration([trace])
    assert line == pytest.approx((expected.coef_[0, 0], expected.intercept_[0]), rel=0.01)
    assert budget.calibration([trace_of(-scores, onsets_s)]).slope > 0
