from dataclasses import dataclass
from itertools import accumulate, combinations

import pytest
from hypothesis import given, reject
from hypothesis import strategies as st

from seizure_lightning.protocol import (
    Chronological,
    Context,
    CrossPatient,
    Division,
    Even,
    Fold,
    NoFoldsError,
    Protocol,
    RandomWindows,
    SeizureIndependent,
    Split,
)
from seizure_lightning.protocol.audit import LeakError, audited_folds
from seizure_lightning.timeline import ALWAYS, Seizure, Span, hours, seconds

HOUR = 3600
PROTOCOL = Protocol(interictal_gap_min=60)
REGULAR = PROTOCOL.label(
    [Seizure(at * HOUR, at * HOUR + 60) for at in (5, 10, 15, 20, 25)], [Span(0, 28 * HOUR)]
)


@st.composite
def timelines(draw):
    steps = draw(st.lists(st.integers(100, 6 * HOUR), min_size=4, max_size=8))
    seizures = [Seizure(at, at + draw(st.integers(0, 90))) for at in accumulate(steps)]
    recordings, at = [], 0
    while at < seizures[-1].onset_s + HOUR:
        recordings.append(Span(at, at + draw(st.integers(HOUR, 4 * HOUR))))
        at = recordings[-1].end_s + draw(st.sampled_from([0, 7, 400, HOUR]))
    return PROTOCOL.label(seizures, recordings)


def distance(first, second):
    """The least time between two parts, by the obvious way; below 0 if they overlap."""
    return min((max(a - d, c - b) for a, b in first for c, d in second), default=float("inf"))


@pytest.mark.parametrize("kind", [Even, SeizureIndependent, Chronological, CrossPatient])
@given(
    labels=timelines(),
    validation=st.sampled_from(["tail", "seizures"]),
    buffer_min=st.sampled_from([0, 3]),
    adapt=st.integers(0, 2),
)
def test_parts_are_disjoint_and_nothing_is_tested_twice(
    kind, labels, validation, buffer_min, adapt
):
    extra = {"adapt_seizures": adapt} if kind is CrossPatient else {}
    division = kind(validation=validation, buffer_min=buffer_min, **extra)
    try:
        folds = audited_folds(division, labels, Context(others={"other": REGULAR}))
    except NoFoldsError:
        reject()
    for fold in folds:
        for first, second in combinations((fold.train, fold.val, fold.test), 2):
            assert distance(first, second) >= 60 * buffer_min - 1e-6
        if kind in (Chronological, CrossPatient):
            assert all(end_s <= fold.test[0].start_s for _, end_s in fold.train + fold.val)
    for first, second in combinations(folds, 2):
        assert distance(first.test, second.test) >= -1e-6
    times = [sum(distance(lead.preictal, x.test) < 0 for x in folds) for lead in labels.usable]
    assert set(times) == {1} if kind in (Even, SeizureIndependent) else max(times) == 1


def test_even_gives_equal_shares_and_a_quarter_validates():
    folds = audited_folds(Even(), REGULAR, Context())
    for fold in folds:
        assert hours(fold.test) == pytest.approx(0.5 + hours(REGULAR.interictal) / 5)
        assert seconds(fold.val) == pytest.approx(seconds(fold.train) / 3)
    assert Span(10 * HOUR - 750, 10 * HOUR - 300) in folds[0].val


def test_validation_by_seizures_holds_one_out_whole():
    fold = audited_folds(Even(validation="seizures"), REGULAR, Context())[0]
    assert REGULAR.seizures_in(fold.val) == REGULAR.usable[-1:]
    assert REGULAR.seizures_in(fold.train) == REGULAR.usable[1:-1]


def test_seizure_independent_cuts_only_at_seizures():
    fold = audited_folds(SeizureIndependent(), REGULAR, Context())[1]
    assert fold.test == (Span(5 * HOUR + 60, 10 * HOUR + 60),)


def test_blocks_without_a_clock_are_never_split_between_folds():
    blocks = [Span(day * 86400, day * 86400 + HOUR) for day in range(10)]
    labels = PROTOCOL.label([Seizure(end + 300, end + 300) for _, end in blocks[7:]], blocks)
    folds = audited_folds(Even(), labels, Context(ordered=False))
    for block in blocks:
        assert sum(distance([block], fold.test) < 0 for fold in folds) == 1
        assert not any(
            max(distance([block], x.test), distance([block], x.train)) < 0 for x in folds
        )


def test_random_windows_tests_a_tenth_of_each_class():
    (fold,) = audited_folds(RandomWindows(), REGULAR, Context())
    assert seconds(fold.test) / seconds(REGULAR.labelled) == pytest.approx(0.1, abs=0.005)
    assert len(REGULAR.seizures_in(fold.test)) == 5


@dataclass(frozen=True, kw_only=True)
class Given(Division):
    given: list

    def splits(self, labels, context):
        return self.given


class SharedValidation(Division):
    def folds(self, labels, context):
        return [Fold(labels.labelled[:4], labels.labelled[3:6], labels.labelled[6:])]


@pytest.mark.parametrize(
    ("division", "message"),
    [
        (Given(given=[Split([ALWAYS], [Span(0, HOUR)])]), "train and test share 3600 s"),
        (SharedValidation(), "train and validation share"),
        (
            Given(given=[Split([Span(0, 24.7 * HOUR)], [Span(24.7 * HOUR, 28 * HOUR)])]),
            "learns from and tests the seizure at 90000 s",
        ),
        (Given(given=[Split([Span(HOUR, 28 * HOUR)], [Span(0, HOUR)])] * 2), "in two folds"),
    ],
)
def test_the_audit_stops_a_users_leaky_division(division, message):
    with pytest.raises(LeakError, match=message):
        audited_folds(division, REGULAR, Context())
