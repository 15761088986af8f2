import numpy as np
import pytest
from scipy import special
from sklearn.metrics import roc_auc_score

from benchmarks.chance import called, outcomes_of, under_a_rhythm, with_a_change
from seizure_lightning import AlarmRule, Protocol, UserError, score_predictions
from seizure_lightning.evaluation.clock import clock_auc, clock_aucs, clock_logit, moments
from seizure_lightning.evaluation.predictions import Predictions, inside
from seizure_lightning.evaluation.scores import outcome_of, scores
from seizure_lightning.protocol import Chronological, Context, Even, SeizureIndependent
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.protocol.surroundings import context_time
from seizure_lightning.runs.budgets import budget_table
from seizure_lightning.runs.results import fold_scores
from seizure_lightning.timeline import Patient, Seizure, Span, intersect, merge

HOUR = 3600
START = np.arange(0, 60 * HOUR, 30.0)
CLUSTERS = [Seizure(at * HOUR, at * HOUR + 60) for at in (20, 23, 26, 47, 50, 53)]
ONSETS = np.array([seizure.onset_s for seizure in CLUSTERS])
PREICTAL = inside(START, START + 30, [Span(at - 2100, at - 300) for at in ONSETS])


def scored(probability, seizures=CLUSTERS, kept=slice(None), **settings):
    return score_predictions(START[kept], START[kept] + 30, probability[kept], seizures, **settings)


def near_clusters(seed, rise=0.0):
    """What a model learns from drift: high around the clusters, and nothing about each onset."""
    swell = sum(np.exp(-(((START / HOUR - middle) / 7) ** 2)) for middle in (23, 50))
    noise = np.random.default_rng(seed).normal(0, 0.5, len(START))
    return special.expit(6 * swell - 3.5 + noise + rise * PREICTAL)


@pytest.mark.parametrize("scoring", ["labelled", "continuous"])
def test_knowing_when_the_clusters_are_is_not_above_chance(scoring):
    for seed in range(5):
        found = scored(near_clusters(seed), scoring=scoring)
        assert found["auc"] > 0.99
        assert found["above_chance"] is False
        assert scored(near_clusters(seed, rise=2), scoring=scoring)["above_chance"] is True


def test_a_daily_rhythm_that_rises_at_the_hour_of_every_seizure_is_not_above_chance():
    start = np.arange(0, 80 * 24 * HOUR, 300.0)
    rhythm = 0.5 + 0.4 * np.sin(2 * np.pi * (start / HOUR - 16) / 24)
    seizures = [(at, at + 60) for at in np.arange(20, 80 * 24, 24) * HOUR]
    found = score_predictions(start, start + 300, rhythm, seizures)
    assert found["local_auc"] == 1
    assert found["above_chance"] is False


@pytest.mark.parametrize(
    ("shape", "amplitude", "hour"),
    [("Sine", 2, 1), ("Sine", 5, 20), ("Two peaks", 2, 8), ("Day and night", 2, 23)],
)
def test_a_noisy_rhythm_that_seizures_keep_to_is_not_above_chance(shape, amplitude, hour):
    rng = np.random.default_rng(0)
    alone, together = called([under_a_rhythm(shape, amplitude, hour, 0.5, rng) for _ in range(20)])
    assert sum(alone) <= 2
    assert together == [False]


@pytest.mark.parametrize(
    ("shape", "size", "baseline"),
    [("Step", 0.4, "Daily rhythm"), ("Ramp", 0.6, "Level"), ("Ramp", 2, "Drift")],
)
def test_steps_and_ramps_are_found(shape, size, baseline):
    rng = np.random.default_rng(0)
    assert sum(called([with_a_change(shape, size, baseline, rng) for _ in range(10)])[0]) >= 9


def test_a_perfect_predictor_passes_on_a_smooth_baseline_and_a_constant_does_not():
    smooth = 0.01 + 0.005 * np.sin(2 * np.pi * START / (24 * HOUR))
    assert scored(np.where(PREICTAL, 0.99, smooth))["chance_p_value"] < 0.001
    assert scored(0 * START + 0.3)["chance_p_value"] == 1


def test_recovery_from_the_seizure_before_is_no_rise():
    since_s = START - ONSETS[:, None]
    echo = np.where(since_s > 0, np.exp(-since_s.clip(0) / HOUR), 0).max(axis=0)
    noise = np.random.default_rng(0).normal(0, 0.3, len(START))
    assert scored(special.expit(5 * echo + noise))["above_chance"] is False


def test_models_trained_on_drift_fool_shifted_alarms_and_not_the_verdict():
    def patients(strength, count):
        return [
            scores(outcomes_of(x, Even(), Protocol(), "Linear", strength)) for x in range(count)
        ]

    without = patients(0, 12)
    assert sum(each["surrogate_p_value"] <= 0.05 for each in without) >= 6
    assert sum(bool(each["above_chance"]) for each in without) <= 1
    assert all(each["above_chance"] for each in patients(2, 3))


def test_local_auc_agrees_with_scikit_learn_and_skips_the_hour_after_a_seizure():
    probability = near_clusters(0, rise=0.5).round(2)
    seizures = [(at * HOUR, at * HOUR + 60) for at in (20, 22.5, 24)]
    baselines = [(20 * HOUR - 7500, 20 * HOUR - 2100), (21 * HOUR + 60, 22.5 * HOUR - 2100)]
    expected = []
    for first, last in baselines:
        used = inside(START, START + 30, [Span(first, last + 1800)])
        expected.append(roc_auc_score(START[used] >= last, probability[used]))
    found = scored(probability, seizures)
    assert [x["local_auc"] for x in found["per_seizure"]] == pytest.approx([*expected, None])
    assert (found["local_auc"], found["local_seizures"]) == (pytest.approx(np.mean(expected)), 2)


def test_where_the_data_cannot_decide_the_note_says_why():
    perfect = PREICTAL.astype(float)
    assert (scored(perfect)["above_chance"], scored(perfect)["chance_note"]) == (True, None)
    labelled = inside(START, START + 30, Protocol().label(CLUSTERS, [Span(0, 60 * HOUR)]).labelled)
    just_before = inside(START, START + 30, [Span(at - 3600, at) for at in ONSETS])
    for found, words in (
        (scored(perfect, kept=labelled), "the 90 min before"),
        (scored(perfect, CLUSTERS[:1]), "Fewer than 2"),
        (scored(perfect, kept=just_before), "0 sham onsets"),
    ):
        assert (found["above_chance"], found["chance_p_value"]) == (None, None)
        assert words in found["chance_note"]


def test_a_budget_cannot_be_kept_without_training_time():
    with pytest.raises(UserError, match=r"alarm\.threshold"):
        scored(near_clusters(0), alarm=AlarmRule(fpr_budget_per_hour=0.1))


def test_each_budget_is_scored_at_its_own_threshold():
    probability = np.select([PREICTAL, START < 600], [0.6, 0.4], 0.1)
    windows = Predictions(START, START + 30, probability)
    outcome = outcome_of(windows, CLUSTERS, Protocol(), AlarmRule(), "labelled")
    budgets = [
        {"fpr_budget_per_hour": budget, "threshold": level, "hours_needed": 1, "measured": True}
        for budget, level in ((0.3, 0.3), (0.01, 0.7), (0.1, 0.5))
    ]
    rows = budget_table([(outcome, {"decision": {"budgets": budgets}})])
    assert [(x["predicted"], x["false_alarms"]) for x in rows] == [(0, 0), (6, 0), (6, 1)]


def planned(division, protocol=None, recordings=(), ordered=True):
    labels = (protocol or Protocol()).label(CLUSTERS, recordings or [Span(0, 60 * HOUR)])
    folds = division.folds(labels, Context(ordered=ordered))
    return PatientPlan(Patient("p", (), labels.seizures, ordered=ordered), labels, tuple(folds))


def fold_record(plan, index, probability):
    every, fold = Predictions(START, START + 30, probability), plan.folds[index]
    around = context_time(plan.labels, fold, plan.patient.ordered)
    test, context = (every[every.inside(spans)] for spans in (fold.test, around))
    return fold_scores(plan, index, test, context, AlarmRule(), "labelled")


@pytest.mark.parametrize("gap_min", [0, 60, 240])
@pytest.mark.parametrize("division", [Even(), Even(buffer_min=30), SeizureIndependent()])
def test_trained_time_never_reaches_the_local_auc(division, gap_min):
    plan = planned(division, Protocol(interictal_gap_min=gap_min))
    for index, fold in enumerate(plan.folds):
        assert not intersect(
            context_time(plan.labels, fold, True), fold.train + fold.val + fold.test
        )
        probability = near_clusters(index)
        before = fold_record(plan, index, probability)
        probability[inside(START, START + 30, merge(fold.train + fold.val))] = 0
        assert fold_record(plan, index, probability) == before
        assert gap_min == 0 or before["local_auc"] is not None


def test_a_gap_that_leaves_no_untrained_baseline_is_named():
    found = fold_record(planned(Even(), Protocol(interictal_gap_min=0)), 0, near_clusters(0))
    assert "Raise protocol.interictal_gap_min above 55" in found["chance_note"]


def test_on_a_nominal_clock_a_baseline_stays_in_its_block_and_there_is_no_clock():
    blocks = [Span(at - 3900, at - 300) for at in ONSETS]
    strangers = [Span(at - 7200, at - 3960) for at in ONSETS]
    interictal = [Span(at * HOUR, at * HOUR + 3000) for at in range(12)]
    plan = planned(Even(), recordings=sorted(blocks + strangers + interictal), ordered=False)
    found = fold_record(plan, 0, inside(START, START + 30, blocks).astype(float))
    assert (found["auc"], found["local_auc"], found["clock_auc"]) == (1, 0.5, None)
    assert "nominal" in found["clock_note"]


@pytest.mark.parametrize("time_of_day", [False, True])
def test_the_clock_agrees_with_the_slow_version(time_of_day):
    rng = np.random.default_rng(0)
    times, preictal, interictal = (rng.uniform(0, 90 * HOUR, size) for size in (50, 20, 300))

    def density(moments):
        distance = abs(times[:, None] - moments)
        if time_of_day:
            distance = abs((distance + 12 * HOUR) % (24 * HOUR) - 12 * HOUR)
        return np.exp(-distance / HOUR).mean(axis=1)

    expected = np.log(density(preictal) / density(interictal))
    assert clock_logit(times, preictal, interictal, 1, time_of_day) == pytest.approx(
        expected, abs=1e-4
    )


def test_the_clock_sees_clusters_only_if_it_trains_on_the_future():
    even, past = planned(Even()), planned(Chronological())
    assert np.mean([clock_auc(even, index) for index in range(6)]) > 0.9
    assert {clock_auc(past, index) for index in range(4)} == {0.5, None}


def test_the_daily_clock_sees_seizures_that_keep_an_hour_from_the_past_alone():
    seizures = [Seizure(at, at + 60) for at in (17 + 48 * np.arange(5)) * float(HOUR)]
    labels = Protocol().label(seizures, [Span(0, 240 * HOUR)])
    folds = Chronological().folds(labels, Context())
    found = clock_aucs(PatientPlan(Patient("p", (), labels.seizures), labels, tuple(folds)), 0)
    test, train = (
        [moments(intersect(part, each)) for each in (labels.preictal, labels.interictal)]
        for part in (folds[0].test, folds[0].train)
    )
    logits = clock_logit(np.concatenate(test), *train, 2, time_of_day=True)
    slow = roc_auc_score(np.arange(len(logits)) < len(test[0]), logits)
    assert found == {"clock_auc": 0.5, "daily_clock_auc": pytest.approx(slow, abs=0.005)}
    assert slow > 0.95
