"""Whose time a pretrained backbone learns from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from seizure_lightning.errors import require, within
from seizure_lightning.protocol.division import Division
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.timeline import intersect


@dataclass(frozen=True)
class Pretrain:
    """Training one backbone on the other people, which each of a patient's folds then fine-tunes.

    Args:
        enabled: Pretrain on everyone else in the experiment. See also model.finetune.
        max_epochs: Of the pretraining; trainer.max_epochs by default.
    """

    enabled: bool = False
    max_epochs: int | None = None

    def __post_init__(self) -> None:
        epochs = self.max_epochs
        require(within("pretrain.max_epochs", 1 if epochs is None else epochs, 1, 10**6))


def on_all_time(plan: PatientPlan, division: Division) -> PatientPlan:
    """The patient with one fold, which learns from all of their time and tests none."""
    fold = division.on_all_time(plan.labels, plan.patient.ordered)
    return replace(plan, folds=(replace(fold, others=plan.folds[0].others if plan.folds else {}),))


def lenders(plans: Sequence[PatientPlan], division: Division) -> list[PatientPlan]:
    """Those who have both classes to learn from, whether or not they have enough to be tested."""
    whole = replace(division, train_seizures=None) if division.train_seizures else division
    found = (on_all_time(plan, whole) for plan in plans if not plan.excluded)
    return [
        plan
        for plan in found
        if all(
            intersect(plan.folds[0].train, x)
            for x in (plan.labels.preictal, plan.labels.interictal)
        )
    ]
