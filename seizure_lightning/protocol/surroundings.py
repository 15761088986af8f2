"""The time around a fold's test seizures, with which they are compared."""

from bisect import bisect_left
from functools import reduce

from seizure_lightning.protocol.division import Fold
from seizure_lightning.protocol.labels import Labels, LeadSeizure, Protocol
from seizure_lightning.timeline import TOLERANCE_S, Span, Spans, intersect, merge, subtract

REACH_MIN = 90.0
"""How far before its preictal span a seizure's baseline reaches."""


def least_min(protocol: Protocol) -> float:
    """The shortest baseline worth a comparison: 20 min, or less under a short SOP."""
    return min(20.0, 2 * protocol.sop_min / 3)


def quiet_stretches(labels: Labels, ordered: bool) -> Spans:
    """Time away from every seizure, in stretches that no comparison may reach across.

    A stretch begins an hour after a seizure (less under a short SOP), since recovery from one
    seizure could pass for a rise towards the next. On a nominal clock it ends with its block.
    """
    return labels.quiet if ordered else intersect(labels.recorded, labels.quiet)


def baseline(lead: LeadSeizure, protocol: Protocol, quiet: Spans) -> Spans:
    """The quiet time that runs up to a seizure's preictal span, recorded or not."""
    end_s = protocol.warning_period(lead.seizure).start_s
    index = bisect_left(quiet, end_s - TOLERANCE_S, key=lambda stretch: stretch.end_s)
    leading = [x for x in quiet[index : index + 1] if x.end_s <= end_s + TOLERANCE_S]
    return intersect(leading, [Span(end_s - 60 * REACH_MIN, end_s)])


def context_time(labels: Labels, fold: Fold, ordered: bool) -> Spans:
    """Recorded time outside the fold's three parts on which its model also gives probabilities.

    It is each test seizure's baseline, and the unlabelled time since the seizure before it. On a
    nominal clock it is the rest of the seizure's block.
    """
    if labels.is_forecast:
        return ()
    tested = labels.seizures_in(fold.test)
    if any(intersect(x.preictal, part) for x in tested for part in (fold.train, fold.val)):
        return ()  # shuffled windows: nothing near a seizure is untrained
    if ordered:
        around = [labels.periods[lead.seizure] for lead in tested]
    else:
        preictal = merge(span for lead in tested for span in lead.preictal)
        around = [block for block in labels.recorded if intersect([block], preictal)]
    quiet = quiet_stretches(labels, ordered)
    baselines = [span for lead in tested for span in baseline(lead, labels.protocol, quiet)]
    wanted = intersect((*subtract(around, labels.labelled), *baselines), labels.recorded)
    return labels.without_seizures(reduce(subtract, (fold.train, fold.val, fold.test), wanted))
