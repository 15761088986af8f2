"""Inner folds, and what a division trains on."""

from dataclasses import replace
from itertools import combinations
from pathlib import Path

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from seizure_lightning.errors import FoldError
from seizure_lightning.protocol import (
    Chronological,
    Context,
    CrossPatient,
    Even,
    NoFoldsError,
    Protocol,
    SeizureIndependent,
)
from seizure_lightning.protocol.audit import audited_folds
from seizure_lightning.protocol.inner import inner_plan
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.timeline import (
    Patient,
    Recording,
    Seizure,
    Span,
    hours,
    intersect,
    merge,
    subtract,
    widen,
)

HOUR = 3600


def planned(division, onsets_h, name="a", ordered=True, others=(), person=""):
    step = HOUR if ordered else 2 * HOUR
    starts = range(0, int((onsets_h[-1] + 8) * HOUR), step)
    recordings = tuple(Recording(Path(f"{name}{x}"), x, HOUR, 1, ("C3",)) for x in starts)
    seizures = tuple(Seizure(x * HOUR, x * HOUR + 60) for x in onsets_h)
    labels = Protocol(interictal_gap_min=120).label(seizures, [x.span for x in recordings])
    context = Context(ordered, {other.id: other.labels for other in others})
    folds = tuple(audited_folds(division, labels, context))
    patient = Patient(name, recordings, seizures, ("C3",), person, ordered)
    return PatientPlan(patient, labels, folds, others={other.id: other for other in others})


@given(
    st.lists(st.sampled_from([1, 2, 7, 12]), min_size=3, max_size=7),
    st.sampled_from([Even, SeizureIndependent, Chronological]),
    st.sampled_from([None, 20, 75]),
    st.integers(2, 5),
    st.booleans(),
)
def test_each_training_hour_is_held_out_once_and_test_time_never_appears(
    gaps_h, kind, trained_min, count, continuous
):
    onsets_h = [8 + sum(gaps_h[: k + 1]) for k in range(len(gaps_h))]
    division = kind(train_preictal_min=trained_min)
    try:
        plan = planned(division, onsets_h)
    except NoFoldsError:
        assume(False)
    index, labels = len(plan.folds) - 1, plan.labels
    outer = plan.folds[index]
    inner = inner_plan(plan, index, division, count, continuous and kind.contiguous, 300).folds
    learnt = merge(outer.train + outer.val)
    for fold in inner:
        assert not intersect((*fold.train, *fold.val, *fold.test), outer.test)
        assert not subtract(fold.train + fold.val, learnt)
        echo = [Span(end_s, end_s + 300) for _, end_s in fold.test]
        assert not intersect(fold.train + fold.val, (*fold.test, *echo))
        assert not set(labels.seizures_in(fold.test)) & set(labels.seizures_in(fold.train))
    assert not any(intersect(a.test, b.test) for a, b in combinations(inner, 2))
    tested = merge(span for fold in inner for span in fold.test)
    wanted = [span for lead in labels.seizures_in(learnt) for span in lead.preictal]
    wanted += intersect(learnt, labels.interictal)
    assert not subtract(wanted, (*tested, *widen(outer.test, 300)))
    if kind is Chronological:
        assert tested[-1].end_s <= outer.test[0].start_s


def test_blocks_without_a_clock_are_held_out_whole():
    plan = planned(Even(), [10.99, 20.99, 30.99, 40.99], ordered=False)
    for fold in inner_plan(plan, 1, Even(), 3).folds:
        blocks = [x for x in plan.labels.recorded if intersect([x], fold.test)]
        assert blocks
        assert not intersect(blocks, fold.train + fold.val)


def test_a_division_that_tests_whole_stretches_holds_them_out_whole():
    plan = planned(SeizureIndependent(), [10, 20, 45, 55])
    for fold in inner_plan(plan, 0, SeizureIndependent(), 4).folds:
        zones = [x for x in plan.labels.interictal_zones if intersect([x], fold.test)]
        assert not intersect(zones, fold.train + fold.val)


def test_other_people_are_held_out_whole_with_all_their_cases():
    people = {"b": "", "c": "", "d": "b"}
    others = [planned(Even(), [10, 20], name, person=person) for name, person in people.items()]
    plan = planned(CrossPatient(), [10, 20], others=others)
    inner = inner_plan(plan, 0, CrossPatient(), 4)
    held_out = [
        {x.path.name[0] for x in inner.patient.recordings if intersect([x.span], fold.test)}
        for fold in inner.folds
    ]
    assert held_out == [{"b", "d"}, {"c"}]


def test_a_lone_training_seizure_stays_in_every_inner_training():
    plan = planned(Even(), [10, 20])
    folds = inner_plan(plan, 0, Even(), 4).folds
    assert [len(plan.labels.seizures_in(fold.train)) for fold in folds] == [1] * 4
    assert sum(hours(intersect(x.test, plan.labels.preictal)) for x in folds) == 0.125


def test_training_time_that_cannot_be_cut_is_refused():
    with pytest.raises(FoldError, match="cannot be cut into inner folds"):
        inner_plan(planned(Even(), [10, 20, 30]), 0, Even(buffer_min=1200), 2)


@pytest.mark.parametrize(("minutes", "trained_h"), [(15, [0.25, 0.25]), (90, [1.5, 0.9])])
def test_the_trained_length_changes_training_alone(minutes, trained_h):
    """The third seizure begins 59 min after the second ends, which leaves 54 before its horizon."""
    onsets_h, usual = [10, 20, 21, 30, 40], Even(validation="seizures")
    before = planned(usual, onsets_h).folds[0]
    plan = planned(replace(usual, train_preictal_min=minutes), onsets_h)
    _, labels, fold = plan.on_one_clock(0)
    assert (fold.val, fold.test) == (before.val, before.test)
    found = [hours(intersect(lead.preictal, fold.train)) for lead in labels.usable[1:3]]
    assert found == pytest.approx(trained_h)
    assert labels.usable[0] == plan.labels.usable[0]


def test_only_the_last_seizures_are_learnt_from_if_asked():
    plan = planned(Chronological(train_seizures=2), [10, 20, 30, 40, 50])
    learnt = plan.labels.seizures_in(plan.folds[-1].train + plan.folds[-1].val)
    assert [lead.seizure.onset_s / HOUR for lead in learnt] == [30, 40]
