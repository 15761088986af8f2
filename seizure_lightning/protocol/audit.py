"""The proof, before any training, that a division's parts share no sample."""

from collections.abc import Sequence
from itertools import combinations

from seizure_lightning.errors import UserError
from seizure_lightning.protocol.division import Context, Division, Fold, NoFoldsError
from seizure_lightning.protocol.labels import Labels
from seizure_lightning.timeline import Spans, intersect, seconds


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
        learnt = labels.seizures_in((*fold.train, *fold.val))
        if not division.leaks and (both := set(learnt) & set(labels.seizures_in(fold.test))):
            raise LeakError(
                f"{where} learns from and tests the seizure at {both.pop().seizure.onset_s:g} s. "
                "Keep each preictal span on one side, or declare leaks = True."
            )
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


def _check_tested_once(name: str, folds: Sequence[Fold], labels: Labels, leaks: bool) -> None:
    tested = [lead for fold in folds for lead in labels.seizures_in(fold.test)]
    twice = any(intersect(first.test, second.test) for first, second in combinations(folds, 2))
    if twice or (not leaks and len(set(tested)) < len(tested)):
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
