"""Leave one seizure out, as in Truong et al. (2018) and Shi and Liu (2024)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from seizure_lightning.protocol.division import Context, Division, Split, time_at
from seizure_lightning.protocol.labels import Labels
from seizure_lightning.timeline import Span, Spans, intersect, merge, subtract


@dataclass(frozen=True, kw_only=True)
class Even(Division):
    """Each fold tests one seizure and an equal share of the interictal time."""

    def splits(self, labels: Labels, context: Context) -> Iterator[Split]:
        preictal = [lead.preictal for lead in labels.usable]
        for test in even_shares(labels, preictal, labels.interictal, context.ordered):
            yield Split(subtract(labels.labelled, test), test)


def even_shares(
    labels: Labels, preictal: Sequence[Spans], interictal: Spans, ordered: bool
) -> list[Spans]:
    """Each of `preictal` with an equal stretch of `interictal`: whole blocks unless `ordered`."""
    own = list(preictal)
    if not ordered:  # under a short gap, a seizure's block holds interictal time too
        own = [intersect(_blocks_of(spans, labels), spans + interictal) for spans in own]
    shared = subtract(interictal, (span for spans in own for span in spans))
    cuts = [time_at(shared, k / len(own), not ordered) for k in range(len(own) + 1)]
    shares = zip(own, map(Span, cuts, cuts[1:]), strict=True)
    return [merge(spans + intersect(shared, [share])) for spans, share in shares]


def _blocks_of(spans: Spans, labels: Labels) -> list[Span]:
    return [block for block in labels.recorded if intersect([block], spans)]
