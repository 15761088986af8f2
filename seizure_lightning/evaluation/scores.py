"""The scores of one fold, or of many together. What is undefined is None, never 0."""

from collections.abc import Iterable, Sequence
from statistics import median
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from seizure_lightning.errors import UserError
from seizure_lightning.evaluation import chance, windows
from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.evaluation.events import Outcome, Scoring, Trace
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.evaluation.verdict import Controls, control_scores
from seizure_lightning.evaluation.windows import Score, ratio
from seizure_lightning.evaluation.windows import mean as mean
from seizure_lightning.protocol.labels import Protocol
from seizure_lightning.sources.clock import checked_seizure
from seizure_lightning.timeline import Seizure, hours, intersect, subtract

Scores = dict[str, Any]
_NOT_AVERAGED = ("p_value", "above_chance", "_note", "_low", "_high")


def scores(outcomes: Sequence[Outcome], events: bool = True) -> Scores:
    """Every score. Without `events`, as for a shuffled test set, those of alarms are None."""
    counts = event_counts(outcomes)
    of_events = counts | _event_details(outcomes, counts)
    of_windows = window_scores(outcomes)
    if not events or not outcomes:
        of_events = dict.fromkeys(of_events)
    controls = control_scores([x.trace.controls for x in outcomes if x.trace.controls])
    return {"auc": of_windows["auc"]} | controls | of_events | of_windows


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


def _event_details(outcomes: Sequence[Outcome], counts: Scores) -> Scores:
    seizures, predicted, rate = counts["seizures"], counts["predicted"], counts["fpr_per_hour"]
    alert_hours = warning_hours = 0.0
    for outcome in outcomes:
        trace, protocol = outcome.trace, outcome.trace.labels.protocol
        refractory = outcome.after_alarms(outcome.rule.refractory_min)
        alert_hours += hours(subtract(trace.false_alarm_time, refractory))
        warnings = outcome.after_alarms(protocol.sph_min + protocol.sop_min)
        warning_hours += hours(intersect(trace.covered, warnings))
    p_value = surrogate_p = None
    sensitivity_range: tuple[Score, Score] = (None, None)
    rate_range: tuple[Score, Score] = (None, None)
    if seizures:
        sensitivity_range = chance.proportion_interval(predicted, seizures)
    if rate is not None:
        rate_range = chance.rate_interval(counts["false_alarms"], counts["interictal_hours"])
    if seizures and rate is not None:
        p_value = chance.binomial_p_value(predicted, seizures, rate, protocol.sop_min)
        surrogates = [outcome.surrogates(seed) for seed, outcome in enumerate(outcomes)]
        surrogate_p = chance.surrogate_p_value(surrogates)
    leads_s = [each for outcome in outcomes for each in outcome.lead_times_s if each is not None]
    return {
        "p_value": p_value,
        "surrogate_p_value": surrogate_p,
        "sensitivity_low": sensitivity_range[0],
        "sensitivity_high": sensitivity_range[1],
        "fpr_per_hour_low": rate_range[0],
        "fpr_per_hour_high": rate_range[1],
        "fpr_per_hour_corrected": ratio(counts["false_alarms"], alert_hours),
        "time_in_warning": ratio(warning_hours, sum(hours(o.trace.covered) for o in outcomes)),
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
    return {
        "auc": mean(windows.auc(trace.preictal, trace.interictal) for trace in traces),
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
                    np.sort(trace.windows.probability[trace.windows.inside(lead.zone)]),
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
        key: None if key.endswith(_NOT_AVERAGED) else mean(each[key] for each in patients)
        for key in scores([])
    }


def outcome_of(
    predictions: Predictions,
    seizures: Iterable[Seizure],
    protocol: Protocol,
    rule: AlarmRule,
    scoring: Scoring,
) -> Outcome:
    """Run the rule over anyone's predictions. The time that they cover counts as recorded."""
    if rule.fpr_budget_per_hour is not None:
        raise UserError(
            "alarm.fpr_budget_per_hour sets a threshold on training time, and probabilities alone "
            "come with none. Remove it, and give the alarm.threshold that you chose beforehand."
        )
    labels = protocol.label(seizures, predictions.covered())
    controls = Controls.of_predictions(predictions, labels)
    return Trace.of(predictions, labels, labels.usable, scoring, controls).run(rule)


def score_predictions(
    start_s: ArrayLike,
    end_s: ArrayLike,
    probability: ArrayLike,
    seizures: Iterable[tuple[float, float]],
    *,
    protocol: Protocol | None = None,
    alarm: AlarmRule | None = None,
    scoring: Scoring = "labelled",
) -> Scores:
    """What `score` prints, for arrays of windows and (onset_s, offset_s) pairs."""
    if scoring not in get_args(Scoring):
        raise UserError(f'scoring must be "labelled" or "continuous", but is "{scoring}".')
    predictions = Predictions.checked(start_s, end_s, probability, "predictions")
    known = {checked_seizure("seizures", float(onset), float(end)) for onset, end in seizures}
    outcome = outcome_of(predictions, known, protocol or Protocol(), alarm or AlarmRule(), scoring)
    return scores([outcome]) | details(outcome)
