"""Training on the past and testing on the future."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

from seizure_lightning.errors import require, within
from seizure_lightning.protocol.division import (
    Context,
    Division,
    NoFoldsError,
    Split,
    seizure_periods,
)
from seizure_lightning.protocol.labels import Labels
from seizure_lightning.timeline import Span, intersect


@dataclass(frozen=True, kw_only=True)
class Chronological(Division):
    """Train on the first seizures, test on the next, and expand.

    Args:
        first_seizures: Usable seizures that the first fold trains on; more if no interictal time
            has passed by then.
    """

    first_seizures: int = 2

    contiguous = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require(within("division.first_seizures", self.first_seizures, 1, 10_000))

    @property
    def needs_order(self) -> bool:
        return True

    def splits(self, labels: Labels, context: Context) -> Iterator[Split]:
        periods = seizure_periods(labels)[self.first_seizures :]
        if not periods:
            raise NoFoldsError(
                f"too few seizures: {len(labels.usable)} usable, and division.first_seizures "
                f"({self.first_seizures}) leaves none to test."
            )
        if not intersect(labels.interictal, [Span(-inf, periods[-1].start_s)]):
            raise NoFoldsError("no interictal time comes early enough to train on.")
        for period in periods:
            past = [Span(-inf, period.start_s)]
            if intersect(labels.interictal, past):
                yield Split(past, [period])
