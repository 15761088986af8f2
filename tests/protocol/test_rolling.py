import numpy as np
import pytest
from hypothesis import given, reject
from hypothesis import strategies as st

from seizure_lightning.protocol import (
    Chronological,
    Context,
    NoFoldsError,
    Protocol,
    Rolling,
    SeizureIndependent,
)
from seizure_lightning.protocol.audit import LeakError, audited_folds
from seizure_lightning.protocol.forecast import ForecastLabels
from seizure_lightning.timeline import Seizure, Span, intersect

HOUR, DAY = 3600, 86400
HOURLY = Context(window_s=HOUR)


def labels_of(days, length=150, kind=ForecastLabels.of, **protocol):
    seizures = [Seizure(DAY * day, DAY * day + 60) for day in days]
    return kind(
        Protocol(**{"sph_min": 0, "sop_min": 60} | protocol), seizures, [Span(0, DAY * length)]
    )


def days_tested(folds):
    return [(fold.test[0].start_s / DAY, fold.test[-1].end_s / DAY) for fold in folds]


def test_a_window_is_judged_by_the_horizon_after_its_end():
    seizures = [Seizure(5 * HOUR, 5 * HOUR), Seizure(11.5 * HOUR, 11.5 * HOUR)]
    # The gap of a minute is bridged, and that of an hour is not.
    observed = [Span(0, 2 * HOUR), Span(2 * HOUR + 60, 8 * HOUR), Span(9 * HOUR, 14 * HOUR)]
    labels = ForecastLabels.of(Protocol(sph_min=60, sop_min=120), seizures, observed)
    found = labels.classes(HOUR * np.arange(13.0))
    assert found.tolist() == [0, 0, 1, 1, 0, 0, -1, -1, 0, 1, 1, 0, -1]


def test_it_refits_on_its_dates_from_all_or_the_last_of_the_past():
    labels = labels_of(np.arange(3.3, 150, 7))
    folds = audited_folds(Rolling(), labels, HOURLY)
    assert days_tested(folds) == [(60, 90), (90, 120), (120, 150)]
    assert [(x.train[0].start_s, x.val[-1].end_s + HOUR) for x in folds] == [
        (0, DAY * day) for day in (60, 90, 120)
    ]
    recent = Rolling(last_days=40)
    assert [x.train[0].start_s / DAY for x in audited_folds(recent, labels, HOURLY)] == [20, 50, 80]
    assert recent.on_all_time(labels, True).train[0].start_s == 110 * DAY


def test_a_refit_without_seizures_is_put_off_and_named():
    labels, division = labels_of([65.5, 70.5, 200.5], 210), Rolling(last_days=60)
    folds = audited_folds(division, labels, HOURLY)
    assert days_tested(folds) == [(90, 120), (120, 210)]
    late, stayed = division.notes(labels, folds)
    assert "begins on day 90" in late and "fold 1 stays" in stayed


@pytest.mark.parametrize(("days", "length"), [([5.5, 9.5, 20.5], 45), ([5.5], 150), ([], 150)])
def test_too_short_a_record_is_told_what_it_needs(days, length):
    wanted = rf"has {length} days, and {len(days)} usable .* more than 60 days .* needs 2 seizures"
    with pytest.raises(NoFoldsError, match=wanted):
        audited_folds(Rolling(), labels_of(days, length), HOURLY)


def test_a_refit_needs_a_whole_day_without_a_seizure():
    """Gaps of 43 h hold no day from midnight to midnight."""
    labels = labels_of([day + (0.1, 0.9)[day % 2] for day in range(150) if day != 50], sop_min=1440)
    assert days_tested(audited_folds(Rolling(), labels, Context(window_s=DAY)))[0] == (90, 120)


def test_no_forecast_falls_between_chronological_folds():
    labels = labels_of([5.5, 20.5, 30.2, 30.7, 40.5], sop_min=1440)
    folds = audited_folds(Chronological(), labels, Context(window_s=DAY))
    assert days_tested(folds) == [(21, 31), (31, 150)]


def test_a_forecast_may_not_train_on_the_future():
    with pytest.raises(LeakError, match="may know only the past"):
        audited_folds(SeizureIndependent(), labels_of([5.5, 20.5, 40.5]), HOURLY)


@given(
    st.lists(st.floats(0.1, 19), min_size=6, max_size=25),
    st.floats(-0.02, 0.3),
    st.sampled_from([ForecastLabels.of, Protocol.label]),
    st.sampled_from([0, 5, 600]),
    st.sampled_from(["tail", "seizures"]),
)
def test_no_later_seizure_changes_what_a_fold_learns(days, near, kind, sph_min, validation):
    division = Rolling(first_days=10, every_days=10, validation=validation)

    def learnt(known):
        labels = labels_of(known, 20, kind, sph_min=sph_min)
        (fold,) = audited_folds(division, labels, Context())
        assert not intersect(fold.train + fold.val, [Span(10 * DAY - 60 * (sph_min + 60), np.inf)])
        parts = (fold.train, fold.val)
        return parts, [intersect(x, y) for x in parts for y in (labels.preictal, labels.interictal)]

    days = [*days, 10 + near]  # its preictal time may lie across the refit
    try:
        without = learnt([day for day in days if day <= 10])
    except NoFoldsError:
        reject()
    assert learnt(days) == without
