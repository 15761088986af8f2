"""What became of every listed seizure."""

from collections.abc import Iterable
from typing import Any

from seizure_lightning.protocol.labels import Labels, LeadSeizure
from seizure_lightning.timeline import Seizure, Span, Spans, intersect
from seizure_lightning.wording import cautions

COUNTS = ("seizures_listed", "seizures_lead", "seizures_usable", "seizures_scored")
_CROWDED = 1 / 50
"""Minutes or hours that are read as seconds put every seizure in this first part of the time."""


def seizure_account(
    labels: Labels, scored: Iterable[LeadSeizure], planned: Spans | None = None
) -> dict[str, Any]:
    """The counts, and the reason for each seizure that is in no score.

    `planned` is the time that folds were to test; by default, all of it.
    """
    leads, done = {lead.seizure: lead for lead in labels.leads}, {x.seizure for x in scored}
    unscored = [
        {"onset_s": each.onset_s, "reason": _reason(each, leads.get(each), labels, planned)}
        for each in labels.seizures
        if each not in done
    ]
    counts = map(len, (labels.seizures, labels.leads, labels.usable, done))
    return dict(zip(COUNTS, counts, strict=True)) | {"unscored_seizures": unscored}


def _reason(
    seizure: Seizure, lead: LeadSeizure | None, labels: Labels, planned: Spans | None
) -> str:
    """A key of `wording.cautions.UNSCORED`."""
    if not _is_within(seizure, labels):
        return "outside"
    if lead is None:
        return "not_lead"
    if not lead.usable:
        return "not_usable"
    return "fold_not_done" if planned is None or intersect(lead.preictal, planned) else "not_tested"


def _is_within(seizure: Seizure, labels: Labels) -> bool:
    """True unless the seizure and its preictal span lie before or after all recorded time."""
    recorded, near_s = labels.recorded, labels.protocol.warning_period(seizure).start_s
    return bool(recorded) and recorded[0].start_s <= seizure.offset_s and near_s <= recorded[-1][1]


def clock_warnings(labels: Labels, origin: object) -> list[str]:
    """Where a list of seizures does not seem to be on the clock of the windows."""
    if not labels.seizures or not labels.recorded:
        return []
    listed = Span(labels.seizures[0].onset_s, labels.seizures[-1].onset_s)
    covered = Span(labels.recorded[0].start_s, labels.recorded[-1].end_s)
    if not any(_is_within(each, labels) for each in labels.seizures):
        return [cautions.another_clock(origin, listed, covered, "all lie outside")]
    crowded = listed.end_s - covered.start_s < _CROWDED * covered.duration_s
    if crowded and len(labels.seizures) > 1 and len(labels.usable) < len(labels.seizures):
        return [cautions.another_clock(origin, listed, covered, "all lie at the very start of")]
    return []
