"""The scores of one fold, or of many together. What is undefined is None, never 0."""

from collections.abc import Iterable, Sequence
from statistics import median
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seizure_lightning.errors import UserError
from seizure_lightning.evaluation import chance, windows
from seizure_lightning.evaluation.account import seizure_account
from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.evaluation.checks import check_account, check_scores
from seizure_lightning.evaluation.coverage import clock_time
from seizure_lightning.evaluation.events import Outcome, Scoring, Trace
from seizure_lightning.evaluation.forecast import forecast_scores, watched_time
from seizure_lightning.evaluation.inputs import (
    check_settings,
    checked_seizures,
    checked_spans,
    input_warnings,
)
from seizure_lightning.evaluation.interval import false_alarm_interval
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.evaluation.verdict import Controls, control_scores
from seizure_lightning.evaluation.windows import Score, ratio
from seizure_lightning.evaluation.windows import mean as mean
from seizure_lightning.protocol.forecast import ForecastLabels
from seizure_lightning.protocol.labels import Protocol
from seizure_lightning.timeline import Seizure, Spans, hours, intersect, subtract
from seizure_lightning.wording.cautions import repeated, unscored_notes
from seizure_lightning.wording.forecast import is_forecast

Scores = dict[str, Any]
_NOT_AVERAGED = ("p_value", "above_chance", "_note", "_low", "_high", "_folds")


def scores(outcomes: Sequence[Outcome], events: bool = True) -> Scores:
    """Every score. Without `events`, as for a shuffled test set, those of alarms are None."""
    counts = event_counts(outcomes)
    of_events = counts | _event_details(outcomes, counts)
    of_windows = window_scores(outcomes)
    if not events or not outcomes or not outcomes[0].has_events:
        of_events = dict.fromkeys(of_events)
    controls = control_scores([x.trace.controls for x in outcomes if x.trace.controls])
    found = {"auc": of_windows["auc"]} | controls | of_events | of_windows
    forecasts = [(x.trace.windows, x.trace.labels) for x in outcomes if x.trace.labels.is_forecast]
    found |= forecast_scores(forecasts) if forecasts else {}
    check_scores(found, outcomes)
    return found


def score_keys(rows: Sequence[Scores]) -> list[str]:
    """The keys that `scores` gave to these rows."""
    return list(scores([]) | (forecast_scores([]) if any(map(is_forecast, rows)) else {}))


def event_counts(outcomes: Sequence[Outcome]) -> Scores:
    """The headline scores, which are cheap enough for every epoch and every trial."""
    seizures = sum(len(outcome.trace.seizures) for outcome in outcomes)
    predicted = sum(outcome.predicted for outcome in outcomes)
    false_alarms = sum(int(outcome.is_false.sum()) for outcome in outcomes)
    interictal_hours = sum(hours(outcome.trace.false_alarm_time) for outcome in outcomes)
    return {
        "seizures": seizures,
        "predicted": predicted,
        "sensitivity": ratio(predicted, seizures),
        "false_alarms": false_alarms,
        "interictal_hours": interictal_hours,
        "fpr_per_hour": ratio(false_alarms, interictal_hours),
    }


def time_in_warning(outcomes: Sequence[Outcome]) -> Score:
    warned = (
        intersect(x.trace.covered, x.after_alarms(x.trace.labels.protocol.horizon_s / 60))
        for x in outcomes
    )
    return ratio(sum(map(hours, warned)), sum(hours(x.trace.covered) for x in outcomes))


def rate_range(outcomes: Sequence[Outcome], counts: Scores) -> Scores:
    """The 95% interval of the false-alarm rate in these `event_counts`."""
    ends: tuple[Score, Score] = (None, None)
    if counts["fpr_per_hour"] is not None:
        ends = false_alarm_interval(outcomes, counts["false_alarms"], counts["interictal_hours"])
    return {"fpr_per_hour_low": ends[0], "fpr_per_hour_high": ends[1]}


def _event_details(outcomes: Sequence[Outcome], counts: Scores) -> Scores:
    seizures, predicted, rate = counts["seizures"], counts["predicted"], counts["fpr_per_hour"]
    alert_hours = sum(
        hours(subtract(x.trace.false_alarm_time, x.after_alarms(x.rule.refractory_min)))
        for x in outcomes
    )
    p_value = surrogate_p = None
    sensitivity_range: tuple[Score, Score] = (None, None)
    if seizures:
        sensitivity_range = chance.proportion_interval(predicted, seizures)
    if seizures and rate is not None:
        sop_min = outcomes[0].trace.labels.protocol.sop_min
        p_value = chance.binomial_p_value(predicted, seizures, rate, sop_min)
        surrogates = [outcome.surrogates(seed) for seed, outcome in enumerate(outcomes)]
        surrogate_p = chance.surrogate_p_value(surrogates)
    leads_s = [each for outcome in outcomes for each in outcome.lead_times_s if each is not None]
    return {
        "p_value": p_value,
        "surrogate_p_value": surrogate_p,
        "sensitivity_low": sensitivity_range[0],
        "sensitivity_high": sensitivity_range[1],
        **rate_range(outcomes, counts),
        "fpr_per_hour_corrected": ratio(counts["false_alarms"], alert_hours),
        "time_in_warning": time_in_warning(outcomes),
        "median_lead_time_min": median(leads_s) / 60 if leads_s else None,
    }


def window_scores(outcomes: Sequence[Outcome]) -> Scores:
    """AUC and AUPRC are means over folds, as each fold has its own model; the rest is pooled."""
    traces = [outcome.trace for outcome in outcomes]
    preictal, interictal = pooled_probabilities(traces)
    totals = np.zeros(2, int)
    for outcome in outcomes:  # a sweep gives each fold its own threshold
        classes = (outcome.trace.preictal, outcome.trace.interictal)
        totals += [windows.at_least(each, outcome.rule.threshold) for each in classes]
    aucs = [windows.auc(trace.preictal, trace.interictal) for trace in traces]
    return {
        "auc": mean(aucs),
        "auc_folds": len(aucs) - aucs.count(None) if traces else None,
        "scored_folds": len(traces) or None,
        "auc_pooled": windows.auc(preictal, interictal),
        "auprc": mean(windows.auprc(trace.preictal, trace.interictal) for trace in traces),
        **windows.threshold_scores(int(totals[0]), int(totals[1]), len(preictal), len(interictal)),
        **windows.brier_scores(preictal, interictal),
    }


def pooled_probabilities(traces: Sequence[Trace]) -> tuple[np.ndarray, np.ndarray]:
    """The sorted probabilities of all preictal windows, and of all interictal ones."""
    if len(traces) == 1:
        return traces[0].preictal, traces[0].interictal
    preictal = np.concatenate([np.empty(0), *(trace.preictal for trace in traces)])
    interictal = np.concatenate([np.empty(0), *(trace.interictal for trace in traces)])
    return np.sort(preictal), np.sort(interictal)


def details(outcome: Outcome) -> Scores:
    """One fold's alarms, and how each of its seizures fared."""
    if not outcome.has_events:
        return {}
    trace = outcome.trace
    around = trace.controls.surroundings if trace.controls else None
    local_aucs = around.local_aucs if around else [None] * len(trace.seizures)
    return {
        "alarms_s": outcome.alarms_s.tolist(),
        "false_alarms_s": outcome.alarms_s[outcome.is_false].tolist(),
        "per_seizure": [
            {
                "onset_s": lead.seizure.onset_s,
                "predicted": lead_s is not None,
                "lead_time_min": None if lead_s is None else lead_s / 60,
                "auc": windows.auc(
                    np.sort(trace.windows.within(lead.zone[0]).probability),
                    trace.interictal,
                ),
                "local_auc": local_auc,
            }
            for lead, lead_s, local_auc in zip(
                trace.seizures, outcome.lead_times_s, local_aucs, strict=True
            )
        ],
    }


def mean_scores(patients: Sequence[Scores]) -> Scores:
    """Each patient counts once, as in the papers' tables. P-values and intervals have no mean."""
    return {
        key: None if key.endswith(_NOT_AVERAGED) else mean(each.get(key) for each in patients)
        for key in score_keys(patients)
    }


def outcome_of(
    predictions: Predictions,
    seizures: Iterable[Seizure],
    protocol: Protocol,
    rule: AlarmRule,
    scoring: Scoring,
    observed: Spans | None = None,
) -> Outcome:
    """Run the rule over anyone's predictions. The time that they stand for counts as recorded."""
    check_settings(rule, scoring)
    if scoring == "forecast":
        seizures = tuple(seizures)
        if observed is None:
            onsets_s = [each.onset_s for each in seizures]
            observed = watched_time(predictions, onsets_s) if len(predictions) else ()
        horizons = ForecastLabels.of(protocol, seizures, observed)
        return Trace.of(predictions, horizons, horizons.usable, scoring).run(rule)
    if observed is not None:
        raise UserError('observed is for scoring "forecast". Remove it, or set scoring to that.')
    labels = protocol.label(seizures, clock_time(predictions))
    controls = Controls.of_predictions(predictions, labels)
    return Trace.of(predictions, labels, labels.usable, scoring, controls).run(rule)


def whole_result(outcome: Outcome, origin: object) -> Scores:
    """The scores of anyone's predictions, with what qualifies them. `origin` names the seizures."""
    trace, found = outcome.trace, scores([outcome]) | details(outcome)
    notes = []
    if not trace.labels.is_forecast:
        found |= seizure_account(trace.labels, trace.seizures)
        check_account(found)
        notes = unscored_notes(found)
    return found | {"warnings": input_warnings(outcome, origin), "notes": notes}


def score_predictions(
    start_s: ArrayLike,
    end_s: ArrayLike,
    probability: ArrayLike,
    seizures: Iterable[tuple[float, float]],
    *,
    protocol: Protocol | None = None,
    alarm: AlarmRule | None = None,
    scoring: Scoring = "labelled",
    observed: Iterable[tuple[float, float]] | None = None,
) -> Scores:
    """What `score` prints, for arrays of windows and (onset_s, offset_s) pairs.

    Read its `warnings` and `notes`. With forecast scoring, `observed` has the (start_s, end_s)
    pairs of the time that was watched; by default it is that of the windows.
    """
    predictions = Predictions.checked(start_s, end_s, probability, "predictions")
    watched = None if observed is None else checked_spans(observed, "observed")
    settings = (protocol or Protocol(), alarm or AlarmRule(), scoring, watched)
    listed = list(seizures)
    known = checked_seizures(listed)
    found = whole_result(outcome_of(predictions, known, *settings), "seizures")
    found["notes"] += [repeated(len(listed) - len(known))] * (len(known) < len(listed))
    return found
