"""Folds inside a fold's training time, so that each of its hours is predicted from outside."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from math import inf

import numpy as np

from seizure_lightning.errors import FoldError
from seizure_lightning.protocol.division import Division, Fold, Split, without_echo
from seizure_lightning.protocol.even import even_shares
from seizure_lightning.protocol.labels import Labels
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.timeline import Span, Spans, hours, intersect, merge, subtract, widen

_LEAST_STRETCH_H = 1.0


def inner_plan(
    plan: PatientPlan,
    index: int,
    division: Division,
    count: int,
    continuous: bool = False,
    memory_s: float = 0.0,
) -> PatientPlan:
    """A plan whose folds test what fold `index` learns from, and never touch what it tests.

    Each holds out whole seizures and a stretch of interictal time, or whole people where the fold
    learns from several. With `continuous`, the unlabelled time around them is tested as well.
    """
    recordings, labels, outer = plan.on_one_clock(index, as_trained=False)
    learn = merge(outer.train + outer.val)
    barred = widen(outer.test, max(60 * division.buffer_min, memory_s))
    people = [span for span in plan.people(index) if intersect(span, learn)]
    if labels.is_forecast:
        shares = _calendar_shares(labels, learn, count)
    elif len(people) > 1:
        shares = [intersect(_joined(group), learn) for group in _groups(people, count)]
    else:
        preictal = _seizure_shares(labels, outer, barred, count)
        interictal = intersect(learn, labels.interictal)
        stretches = _stretches(labels, interictal) if division.contiguous else []
        if len(stretches) > 1:
            pairs = zip(preictal, _groups(stretches, count), strict=True)
            shares = [_joined([spans, *group]) for spans, group in pairs]
        else:
            shares = even_shares(labels, preictal, interictal, plan.patient.ordered)
    if continuous:
        shares = _with_surroundings(shares, labels, learn, barred)
    folds = []
    for share in filter(None, shares):
        fold = division.fold(labels, Split(subtract(learn, share), share), plan.patient.ordered)
        fold = replace(fold, train=intersect(fold.train, learn), val=intersect(fold.val, learn))
        folds.append(without_echo(fold, memory_s))
        if not all(intersect(folds[-1].train, x) for x in (labels.preictal, labels.interictal)):
            raise FoldError(
                "its training time cannot be cut into inner folds that each keep preictal and "
                "interictal time to train on. Raise out_of_fold.folds, shorten "
                "division.buffer_min, or give alarm.threshold in place of a budget."
            )
    patient = replace(plan.patient, recordings=recordings) if plan.others else plan.patient
    return replace(plan, patient=patient, labels=labels, folds=tuple(folds), others={})


def _calendar_shares(labels: Labels, learn: Spans, count: int) -> list[Spans]:
    """Consecutive stretches with about as many seizures each, cut halfway between two."""
    onsets_s = [lead.seizure.onset_s for lead in labels.seizures_in(learn)]
    groups = filter(None, _groups(onsets_s, count))
    cuts = [-inf, *((early[-1] + late[0]) / 2 for early, late in pairwise(groups)), inf]
    return [intersect(learn, [span]) for span in map(Span, cuts, cuts[1:])]


def _groups(items: Sequence, count: int) -> list[list]:
    """Neighbours stay together, as the seizures of a cluster would give each other away."""
    return [[items[k] for k in group] for group in np.array_split(range(len(items)), count)]


def _joined(parts: Sequence[Spans]) -> Spans:
    return merge(span for part in parts for span in part)


def _seizure_shares(labels: Labels, outer: Fold, barred: Spans, count: int) -> list[Spans]:
    seizures = labels.seizures_in(outer.train + outer.val)
    if len(seizures) < 2:  # it must stay in training, so only its validation end is held out
        return [intersect(outer.val, labels.preictal), *[()] * (count - 1)]
    # All of their preictal time, however much of it was trained on.
    preictal = [subtract(lead.preictal, barred) for lead in seizures]
    return [_joined(group) for group in _groups(preictal, count)]


def _stretches(labels: Labels, interictal: Spans) -> list[Spans]:
    """The interictal time between one seizure and the next. One too short to train on joins in.

    A division that tests such stretches whole meets more drift than lies within one of them.
    """
    stretches: list[Spans] = [()]
    for zone in labels.interictal_zones:
        if hours(stretches[-1]) >= _LEAST_STRETCH_H:
            stretches.append(())
        stretches[-1] += intersect(interictal, [zone])
    if len(stretches) > 1 and hours(stretches[-1]) < _LEAST_STRETCH_H:
        stretches[-2:] = [stretches[-2] + stretches[-1]]
    return stretches


def _with_surroundings(
    shares: list[Spans], labels: Labels, learn: Spans, barred: Spans
) -> list[Spans]:
    """Unlabelled time goes to the share that holds the nearest preictal time."""
    extent = [Span(learn[0].start_s, learn[-1].end_s)]
    free = subtract(intersect(labels.recorded, extent), (*labels.labelled, *barred))
    free = labels.without_seizures(free)
    owners = sorted(
        (span, k) for k, share in enumerate(shares) for span in intersect(share, labels.preictal)
    )
    middles = [(a.end_s + b.start_s) / 2 for (a, _), (b, _) in pairwise(owners)]
    cuts, wider = [-inf, *middles, inf], list(shares)
    for (_, k), cell in zip(owners, map(Span, cuts, cuts[1:]), strict=False):
        wider[k] = merge(wider[k] + intersect(free, [cell]))
    return wider
