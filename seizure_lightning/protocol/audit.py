"""The proof, before any training, that a division's parts share no sample."""

from collections.abc import Sequence
from itertools import combinations, pairwise
from math import inf

from seizure_lightning.errors import UserError
from seizure_lightning.protocol.division import Context, Division, Fold, NoFoldsError
from seizure_lightning.protocol.labels import Labels
from seizure_lightning.timeline import TOLERANCE_S, Spans, intersect, merge, seconds


class LeakError(UserError):
    """A division lets test data reach training or validation."""


def audited_folds(division: Division, labels: Labels, context: Context) -> list[Fold]:
    """The patient's folds. Windows lie inside their part, so disjoint time is disjoint samples."""
    division.check(labels)
    folds = list(division.folds(labels, context))
    if not folds:
        raise NoFoldsError(f"the division {type(division).__name__} gave no folds.")
    for index, fold in enumerate(folds):
        where = f"Fold {index} of the division {type(division).__name__}"
        for each in (fold, *fold.others.values()):
            _check_disjoint(where, each)
        if strangers := set(fold.others) - set(context.others):
            raise LeakError(
                f"{where} trains on {min(strangers)}, who is not another person in the experiment. "
                "Take other patients from context.others, and set pools_patients = True."
            )
        if labels.is_forecast:
            _check_looks_back(where, fold, labels)
        elif not division.leaks:
            _check_seizures_apart(where, fold, labels)
        _check_trainable(index, fold, labels, context)
    _check_tested_once(type(division).__name__, folds, labels, division.leaks)
    return folds


def _check_disjoint(where: str, fold: Fold) -> None:
    parts: dict[str, Spans] = {"train": fold.train, "validation": fold.val, "test": fold.test}
    for first, second in combinations(parts, 2):
        if shared := intersect(parts[first], parts[second]):
            raise LeakError(
                f"{where} leaks: {first} and {second} share {seconds(shared):g} s, from "
                f"{shared[0].start_s:g} s on. Make the parts disjoint."
            )


def _check_seizures_apart(where: str, fold: Fold, labels: Labels) -> None:
    for lead in labels.seizures_in(fold.test):
        if intersect(lead.preictal, fold.train) or intersect(lead.preictal, fold.val):
            raise LeakError(
                f"{where} learns from and tests the seizure at {lead.seizure.onset_s:g} s. "
                "Keep each preictal span on one side, or declare leaks = True."
            )


def _check_looks_back(where: str, fold: Fold, labels: Labels) -> None:
    """A training window's label reaches SPH + SOP past its end."""
    known_s = max((span.end_s for span in (*fold.train, *fold.val)), default=-inf)
    first_s = min((span.start_s for span in fold.test), default=inf)
    if known_s + labels.protocol.horizon_s > first_s + TOLERANCE_S:
        raise LeakError(
            f"{where} learns from what follows the start of its test time, at {first_s:g} s, and a "
            "forecast may know only the past. Use Rolling, Chronological or CrossPatient."
        )


def _check_tested_once(name: str, folds: Sequence[Fold], labels: Labels, leaks: bool) -> None:
    spans = sorted(span for fold in folds for span in merge(fold.test))
    twice = any(late.start_s < early.end_s - TOLERANCE_S for early, late in pairwise(spans))
    whole = not leaks and not labels.is_forecast  # a seizure is forecast by many windows
    tested = [lead for fold in folds for lead in labels.seizures_in(fold.test)] if whole else []
    if twice or len(set(tested)) < len(tested):
        raise LeakError(
            f"The division {name} tests the same time or seizure in two folds, which would count "
            "it twice. Give each to one fold."
        )


def _check_trainable(index: int, fold: Fold, labels: Labels, context: Context) -> None:
    people = [(fold, labels), *((each, context.others[key]) for key, each in fold.others.items())]
    for kind in ("preictal", "interictal"):
        if not any(intersect(each.train, getattr(known, kind)) for each, known in people):
            raise NoFoldsError(
                f"fold {index} would have no {kind} time to train on. "
                "Shorten division.buffer_min, or choose another division."
            )
