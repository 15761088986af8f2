"""Leave one seizure out, as in Truong et al. (2018) and Shi and Liu (2024)."""

from collections.abc import Iterator
from dataclasses import dataclass

from seizure_lightning.protocol.division import Context, Division, Split, time_at
from seizure_lightning.protocol.labels import Labels
from seizure_lightning.timeline import Span, Spans, intersect, subtract


@dataclass(frozen=True, kw_only=True)
class Even(Division):
    """Each fold tests one seizure and an equal share of the interictal time."""

    def splits(self, labels: Labels, context: Context) -> Iterator[Split]:
        count = len(labels.usable)
        own = [lead.preictal for lead in labels.usable]
        if not context.ordered:  # under a short gap, a seizure's block holds interictal time too
            own = [_blocks_of(preictal, labels) for preictal in own]
        shared = subtract(labels.interictal, (span for spans in own for span in spans))
        cuts = [time_at(shared, k / count, not context.ordered) for k in range(count + 1)]
        for spans, share in zip(own, map(Span, cuts, cuts[1:]), strict=True):
            test = spans + intersect(shared, [share])
            yield Split(subtract(labels.labelled, test), test)


def _blocks_of(spans: Spans, labels: Labels) -> Spans:
    blocks = [block for block in labels.recorded if intersect([block], spans)]
    return intersect(blocks, spans + labels.interictal)
