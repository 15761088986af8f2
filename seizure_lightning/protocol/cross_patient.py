"""Leave one person out."""

from dataclasses import dataclass, replace
from math import inf

from seizure_lightning.errors import require, within
from seizure_lightning.protocol.division import Context, Division, Fold, NoFoldsError, Split
from seizure_lightning.protocol.labels import Labels
from seizure_lightning.timeline import ALWAYS, Span


@dataclass(frozen=True, kw_only=True)
class CrossPatient(Division):
    """One fold for each patient, trained on every other person.

    Args:
        adapt_seizures: The new person's first usable seizures, and the time up to them, that
            join the training data.
    """

    adapt_seizures: int = 0
    min_seizures: int = 1

    contiguous = True
    pools_patients = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require(within("division.adapt_seizures", self.adapt_seizures, 0, 10_000))

    @property
    def needs_order(self) -> bool:
        return self.adapt_seizures > 0

    def folds(self, labels: Labels, context: Context) -> list[Fold]:
        if len(labels.usable) <= self.adapt_seizures:
            raise NoFoldsError(
                f"too few seizures: {len(labels.usable)} usable, and division.adapt_seizures "
                f"({self.adapt_seizures}) leaves none to test."
            )
        others = {
            patient_id: self.fold(other, Split([ALWAYS], []), context.ordered)
            for patient_id, other in context.others.items()
            if other.labelled
        }
        if not others:
            raise NoFoldsError("there is no other person to train on. Add to source.patients.")
        known = labels.usable[: self.adapt_seizures]
        cut_s = known[-1].seizure.offset_s if known else -inf
        split = Split([Span(-inf, cut_s)] if known else [], [Span(cut_s, inf)])
        return [replace(self.fold(labels, split, context.ordered), others=others)]
