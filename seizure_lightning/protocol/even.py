"""Leave one seizure out, as in Truong et al. (2018) and Shi and Liu (2024)."""

from collections.abc import Iterator
from dataclasses import dataclass

from seizure_lightning.protocol.division import Context, Division, Split, time_at
from seizure_lightning.protocol.labels import Labels
from seizure_lightning.timeline import Span, intersect, subtract


@dataclass(frozen=True, kw_only=True)
class Even(Division):
    """Each fold tests one seizure and an equal share of the interictal time."""

    def splits(self, labels: Labels, context: Context) -> Iterator[Split]:
        count = len(labels.usable)
        cuts = [
            time_at(labels.interictal, k / count, not context.ordered) for k in range(count + 1)
        ]
        for lead, share in zip(labels.usable, map(Span, cuts, cuts[1:]), strict=True):
            test = lead.preictal + intersect(labels.interictal, [share])
            yield Split(subtract(labels.labelled, test), test)
