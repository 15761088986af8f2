"""What must hold of any scores. A breach is our fault, and nothing is shown."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from seizure_lightning.evaluation.account import COUNTS
from seizure_lightning.evaluation.events import Outcome
from seizure_lightning.timeline import TOLERANCE_S, hours, seconds, subtract
from seizure_lightning.wording import cautions

_SHARES = (
    *("auc", "auc_pooled", "auprc", "sensitivity", "specificity", "accuracy", "precision"),
    *("f1", "brier", "time_in_warning", "p_value"),
)
_SLACK = 1e-6


class ImpossibleScoreError(RuntimeError):
    """A score breaks a rule of arithmetic."""


def check_scores(found: Mapping[str, Any], outcomes: Sequence[Outcome]) -> None:
    _require(_of_figures(found))
    if found["false_alarms"] is not None:
        _require(_of_counts(found, outcomes))
        for outcome in outcomes:
            _require(_of_alarms(outcome))


def check_account(row: Mapping[str, Any]) -> None:
    """`row` has a patient's scores and the account of their seizures."""
    listed, lead, usable, scored = (row[key] for key in COUNTS)
    rules = [
        (listed >= lead >= usable >= scored, "each kind of seizure is part of the one before"),
        (listed == scored + len(row["unscored_seizures"]), "every seizure is accounted for"),
        (row["seizures"] in (None, scored), "each scored seizure counts once"),
    ]
    _require(rules)


def rate_warnings(outcomes: Sequence[Outcome]) -> list[str]:
    """Scraps of time can each hold an alarm, and so give a rate that no wearer could meet."""
    wait_min = min((outcome.rule.refractory_min for outcome in outcomes), default=0)
    count = sum(int(outcome.is_false.sum()) for outcome in outcomes)
    time_h = sum(hours(outcome.trace.false_alarm_time) for outcome in outcomes)
    if not wait_min or not time_h or count <= 1.25 * time_h * 60 / wait_min:
        return []
    return [cautions.rate_of_scraps(count / time_h, wait_min)]


def _require(rules: Iterable[tuple[bool, str]]) -> None:
    for holds, rule in rules:
        if not holds:
            raise ImpossibleScoreError(cautions.impossible(rule))


def _of_figures(found: Mapping[str, Any]) -> Iterator[tuple[bool, str]]:
    for key, value in found.items():
        if value is not None and key.endswith(_SHARES):
            yield -_SLACK <= value <= 1 + _SLACK, f"{key} lies between 0 and 1"
        if (low := found.get(f"{key}_low")) is not None:
            yield low <= value <= found[f"{key}_high"], f"{key} lies in its interval"


def _of_counts(found: Mapping[str, Any], outcomes: Sequence[Outcome]) -> Iterator[tuple[bool, str]]:
    alarms = sum(len(outcome.alarms_s) for outcome in outcomes)
    yield found["predicted"] <= found["seizures"], "no more seizures are predicted than tested"
    yield found["false_alarms"] <= alarms, "no more alarms are false than fired"
    people = {id(outcome.trace.labels): outcome.trace.labels for outcome in outcomes}.values()
    if not any(labels.is_forecast for labels in people):  # a forecast's windows look back
        recorded_h = sum(hours(labels.recorded) for labels in people)
        within = found["interictal_hours"] <= recorded_h * (1 + _SLACK) + _SLACK
        yield within, "no more hours are scored than were recorded"


def _of_alarms(outcome: Outcome) -> Iterator[tuple[bool, str]]:
    trace, wait_s = outcome.trace, 60 * outcome.rule.refractory_min
    rested = np.diff(outcome.alarms_s) >= wait_s - 2 * TOLERANCE_S
    yield bool(rested.all()), "alarms are a refractory period apart"
    stray_s = seconds(subtract(trace.false_alarm_time, trace.covered))
    yield stray_s <= _SLACK * seconds(trace.covered), "false alarms are counted over scored time"
    yield not (trace.is_preictal & trace.is_interictal).any(), "no window has both labels"
