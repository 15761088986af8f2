"""The time around a fold's test seizures, with which they are compared."""

from seizure_lightning.protocol.division import Fold, seizure_periods
from seizure_lightning.protocol.labels import Labels, LeadSeizure, Protocol
from seizure_lightning.timeline import ALWAYS, TOLERANCE_S, Span, Spans, intersect, subtract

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
    protocol = labels.protocol
    after_s = 60 * max(protocol.postictal_min, min(60.0, 2 * protocol.sop_min))
    near = [Span(protocol.warning_period(x).start_s, x.offset_s + after_s) for x in labels.seizures]
    return subtract([ALWAYS] if ordered else labels.recorded, near)


def baseline(lead: LeadSeizure, protocol: Protocol, quiet: Spans) -> Spans:
    """The quiet time that runs up to a seizure's preictal span, recorded or not."""
    end_s = protocol.warning_period(lead.seizure).start_s
    leading = [stretch for stretch in quiet if abs(stretch.end_s - end_s) <= TOLERANCE_S]
    return intersect(leading, [Span(end_s - 60 * REACH_MIN, end_s)])


def context_time(labels: Labels, fold: Fold, ordered: bool) -> Spans:
    """Recorded time outside the fold's three parts on which its model also gives probabilities.

    It is each test seizure's baseline, and the unlabelled time since the seizure before it. On a
    nominal clock it is the rest of the seizure's block.
    """
    tested = labels.seizures_in(fold.test)
    if set(tested) & set(labels.seizures_in((*fold.train, *fold.val))):
        return ()  # shuffled windows: nothing near a seizure is untrained
    if ordered:
        periods = zip(labels.usable, seizure_periods(labels), strict=False)
        around = [period for lead, period in periods if lead in tested]
    else:
        preictal = [span for lead in tested for span in lead.preictal]
        around = [block for block in labels.recorded if intersect([block], preictal)]
    quiet = quiet_stretches(labels, ordered)
    baselines = [span for lead in tested for span in baseline(lead, labels.protocol, quiet)]
    wanted = intersect((*subtract(around, labels.labelled), *baselines), labels.recorded)
    return labels.without_seizures(subtract(wanted, (*fold.train, *fold.val, *fold.test)))
