"""The scores of forecasts, beside those of the moving average and of the time of day."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from seizure_lightning.evaluation import forecast_chance as chance
from seizure_lightning.evaluation.chance import SIGNIFICANCE
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.evaluation.references import AVERAGE_DAYS, references_of
from seizure_lightning.evaluation.windows import Score, auc, ratio
from seizure_lightning.protocol.forecast import DAY_S, ForecastLabels
from seizure_lightning.protocol.labels import Labels
from seizure_lightning.timeline import Span, Spans, merge
from seizure_lightning.wording.forecast import LEVELS, too_little

Scores = dict[str, Any]
RISK_ODDS = 2.0
"""Risk is high from so many times the moving average's odds, and low below that fraction."""
MIN_POSITIVES = 2


@dataclass(frozen=True)
class Forecasts:
    """One patient's windows that count, with what happened and what the references said."""

    labels: ForecastLabels
    end_s: np.ndarray
    probability: np.ndarray
    outcome: np.ndarray
    average: np.ndarray
    """The moving average; NaN in a record's first days, which then count in the AUC alone."""
    hour_risk: np.ndarray

    @classmethod
    def of(cls, windows: Predictions, labels: ForecastLabels, lead: bool = False) -> "Forecasts":
        """With `lead`, only the windows that lie protocol.lead_gap_min after the last seizure."""
        classes = labels.classes(windows.end_s)
        counts = (classes >= 0) & (labels.is_clear(windows.end_s) if lead else True)
        end_s, known = windows.end_s[counts], references_of(labels, lead)
        found = (windows.probability[counts], classes[counts].astype(float))
        return cls(labels, end_s, *found, known.moving_average(end_s), known.time_of_day(end_s))

    @property
    def daily_clock(self) -> np.ndarray:
        """The moving average, shared out over the day as earlier seizures were."""
        return np.asarray(1 - (1 - self.average) ** self.hour_risk)

    @property
    def seizures(self) -> int:
        """Those that some window forecasts."""
        return int(self.labels.is_forecast_by(self.end_s).sum())

    @property
    def lead_seizures(self) -> int:
        return int((self.labels.is_forecast_by(self.end_s) & self.labels.is_lead).sum())

    @property
    def days(self) -> float:
        """The time that the horizons cover."""
        opens_s, sop_s = self.end_s, 60 * self.labels.protocol.sop_min
        return float(np.diff(opens_s, append=np.inf).clip(max=sop_s).sum() / DAY_S)

    @property
    def has_reference(self) -> np.ndarray:
        return np.asarray(~np.isnan(self.average))


def risk_levels(probability: np.ndarray, average: np.ndarray, sop_min: float) -> np.ndarray:
    """Indices into LEVELS. Each is known when the forecast is made.

    An average over no seizure at all counts half of one, or every forecast would be high.
    """
    least = min(0.5 * sop_min / (1440 * AVERAGE_DAYS), 0.5)
    average = average.clip(least, 1 - least)
    ours, usual = probability * (1 - average), average * (1 - probability)
    return np.asarray(1 + (ours > RISK_ODDS * usual).astype(int) - (RISK_ODDS * ours < usual))


def forecast_scores(folds: Sequence[tuple[Predictions, Labels]]) -> Scores:
    """Of one fold, one patient or a cohort. Folds of one patient share their labels.

    A cohort's AUCs compare windows within patients, as their rates differ.
    """
    by_patient: dict[int, list[Predictions]] = defaultdict(list)
    for windows, labels in folds:
        by_patient[id(labels)].append(windows)
    whose = {id(x): x for _, x in folds if isinstance(x, ForecastLabels)}
    joined = [(Predictions.join(by_patient[key]), labels) for key, labels in whose.items()]
    every, lead = ([Forecasts.of(*each, lead) for each in joined] for lead in (False, True))
    return {
        "forecast_days": sum(each.days for each in every),
        "forecast_seizures": sum(each.seizures for each in every),
        **_against_references(every),
        "lead_forecast_seizures": sum(each.lead_seizures for each in lead),
        **{f"lead_{key}": value for key, value in _against_references(lead).items()},
        **_risk_shares(every),
        **_verdict(every),
    }


def _against_references(patients: Sequence[Forecasts]) -> Scores:
    ours, average, clock = (_error(patients, x) for x in ("probability", "average", "daily_clock"))
    return {
        "auc_pooled": _auc(patients, "probability"),
        "forecast_skill": ratio(average - ours, average),
        "moving_average_auc": _auc(patients, "average"),
        "daily_clock_auc": _auc(patients, "hour_risk"),
        "daily_clock_skill": ratio(average - clock, average),
    }


def _auc(patients: Sequence[Forecasts], name: str) -> Score:
    """Each positive window counts once."""
    total, count = 0.0, 0
    for each in patients:
        values = getattr(each, name)
        classes = [np.sort(values[(each.outcome == x) & ~np.isnan(values)]) for x in (1, 0)]
        if (found := auc(*classes)) is not None:
            total, count = total + found * len(classes[0]), count + len(classes[0])
    return ratio(total, count)


def _error(patients: Sequence[Forecasts], name: str) -> float:
    misses = ((getattr(each, name) - each.outcome)[each.has_reference] for each in patients)
    return sum(float(miss @ miss) for miss in misses)


def _risk_shares(patients: Sequence[Forecasts]) -> Scores:
    totals = np.zeros((2, len(LEVELS)))
    for each in patients:
        known = each.has_reference
        level = risk_levels(each.probability, each.average, each.labels.protocol.sop_min)[known]
        totals[0] += np.bincount(level, minlength=len(LEVELS))
        totals[1] += np.bincount(level, each.labels.counts(each.end_s[known]), len(LEVELS))
    return {
        f"{level}_risk_{kind}_share": ratio(part, total.sum())
        for kind, total in zip(("time", "seizure"), totals, strict=True)
        for level, part in zip(LEVELS, total, strict=True)
    }


def _verdict(patients: Sequence[Forecasts]) -> Scores:
    tests = []
    for each in patients:
        columns = (each.end_s, each.outcome, each.probability, each.average)
        end_s, outcome, *forecasts = (column[each.has_reference] for column in columns)
        enough = MIN_POSITIVES <= outcome.sum() < len(outcome)
        if enough and chance.weeks(end_s)[-1] + 1 >= chance.MIN_WEEKS:
            of_skill = chance.skill_p_value(end_s, outcome, *forecasts)
            tests.append((of_skill, chance.timing_p_value(end_s, outcome, forecasts[0])))
    if not tests:
        found = dict.fromkeys(("skill_p_value", "timing_p_value", "chance_p_value", "above_chance"))
        return found | {"chance_note": too_little(chance.MIN_WEEKS, MIN_POSITIVES)}
    skill, timing = map(chance.combined, zip(*tests, strict=True))
    return {
        "skill_p_value": skill,
        "timing_p_value": timing,
        "chance_p_value": max(skill, timing),
        "above_chance": max(skill, timing) <= SIGNIFICANCE,
        "chance_note": None,
    }


def watched_time(windows: Predictions, onsets_s: Sequence[float]) -> Spans:
    """What anyone's windows say was observed: each up to the next, at their usual step.

    Seizures that are listed before the first window show that the time since was watched too.
    """
    step_s = float(np.median(np.diff(windows.end_s))) if len(windows) > 1 else 0.0
    length_s = float(np.median(windows.end_s - windows.start_s))
    pause_s = max(step_s - length_s, 0)
    spans = [Span(start_s, end_s + pause_s) for start_s, end_s in windows.covered()]
    earlier = [Span(min(onsets_s, default=np.inf), float(windows.start_s[0]))]
    return merge([*spans, *earlier])
