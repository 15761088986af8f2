"""The seizure-independent division of Zheng et al., section 3.3."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf

from seizure_lightning.protocol.division import (
    Context,
    Division,
    NoFoldsError,
    Split,
    seizure_periods,
)
from seizure_lightning.protocol.labels import Labels
from seizure_lightning.timeline import ALWAYS, Span, hours, intersect, subtract

_MIN_PERIOD_HOURS = 0.1


@dataclass(frozen=True, kw_only=True)
class SeizureIndependent(Division):
    """Each fold tests one seizure and all the time since the seizure before it.

    Args:
        min_periods: Patients need this many seizures with interictal time of their own.
            Zheng et al. ask for 3.
    """

    min_periods: int = 2

    contiguous = True

    @property
    def needs_order(self) -> bool:
        return True

    def splits(self, labels: Labels, context: Context) -> Iterator[Split]:
        periods = seizure_periods(labels)
        leading = intersect(labels.interictal, [Span(-inf, labels.usable[-1].seizure.onset_s)])
        count = sum(hours(intersect(leading, [each])) >= _MIN_PERIOD_HOURS for each in periods)
        if count < self.min_periods:
            raise NoFoldsError(
                f"only {count} of its seizures follow interictal time of their own, and "
                f"division.min_periods is {self.min_periods}. The Even division needs none."
            )
        for period in periods:
            yield Split(subtract([ALWAYS], [period]), [period])
