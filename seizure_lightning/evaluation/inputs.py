"""Checks of what comes with anyone's probabilities: the settings, the seizures and the time."""

from collections.abc import Iterable
from typing import get_args

import numpy as np

from seizure_lightning.errors import UserError, listing
from seizure_lightning.evaluation.account import clock_warnings
from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.evaluation.checks import rate_warnings
from seizure_lightning.evaluation.events import Outcome, Scoring
from seizure_lightning.evaluation.reach import out_of_reach
from seizure_lightning.evaluation.windows import mean as mean
from seizure_lightning.sources.clock import checked_seizure
from seizure_lightning.timeline import Seizure, Span, Spans, merge


def check_settings(rule: AlarmRule, scoring: Scoring) -> None:
    """Refuse what cannot be applied to probabilities alone."""
    if scoring not in get_args(Scoring):
        raise UserError(f'scoring must be one of {listing(get_args(Scoring))}, but is "{scoring}".')
    if rule.fpr_budget_per_hour is not None:
        raise UserError(
            "alarm.fpr_budget_per_hour sets a threshold on training time, and probabilities alone "
            "come with none. Remove it, and give the alarm.threshold that you chose beforehand."
        )


def checked_seizures(pairs: Iterable[tuple[float, float]]) -> list[Seizure]:
    """(onset_s, offset_s) pairs in order. One that is given twice counts once."""
    try:
        times = np.array([(onset, offset) for onset, offset in pairs], np.float64)
    except (TypeError, ValueError):
        times = np.array([np.nan])
    if not np.isfinite(times).all():
        raise UserError("seizures: give each as a pair of numbers, (onset_s, offset_s).")
    return sorted({checked_seizure("seizures", *pair) for pair in times.tolist()})


def checked_spans(pairs: Iterable[tuple[float, float]], origin: object) -> Spans:
    spans = [Span(float(start_s), float(end_s)) for start_s, end_s in pairs]
    if not spans or not all(0 < span.duration_s < np.inf for span in spans):
        raise UserError(f"{origin}: give at least one span, and let each end after it starts.")
    return merge(spans)


def input_warnings(outcome: Outcome, origin: object) -> list[str]:
    """Where the seizures, the windows and the rule do not fit one another."""
    warnings = clock_warnings(outcome.trace.labels, origin)
    if outcome.has_events:
        warnings += out_of_reach([(outcome.trace, outcome.rule)])
        warnings += rate_warnings([outcome])
    return warnings
