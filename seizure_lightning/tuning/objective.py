"""What makes one trial better than another. Only validation and out-of-fold time comes here."""

from collections.abc import Sequence

from seizure_lightning.errors import FoldError
from seizure_lightning.evaluation import windows
from seizure_lightning.evaluation.events import Outcome
from seizure_lightning.evaluation.forecast import forecast_scores
from seizure_lightning.evaluation.scores import Scores, event_counts, mean
from seizure_lightning.tuning.config import Search

_ENOUGH_ARMED = 0.25
"""One alarm predicts a seizure, so a rule gains nothing from being armed for longer."""


def judge(outcomes: Sequence[Outcome], search: Search) -> Scores:
    """The validation scores, with the `objective` that ranks trials: higher is better."""
    traces = [outcome.trace for outcome in outcomes]
    auc = mean(windows.auc(trace.preictal, trace.interictal) for trace in traces)
    if auc is None:
        raise FoldError(
            "the validation part lacks preictal or interictal windows, so there is nothing to "
            "tune on. Shorten the windows, or raise division.val_fraction."
        )
    found = {"auc": auc} | event_counts(outcomes)
    if search.objective == "auc":
        return found | {"objective": auc}
    if not outcomes[0].has_events:
        skill = forecast_scores([(x.windows, x.labels) for x in traces])["forecast_skill"]
        if skill is None:
            raise FoldError(
                "the validation part has no moving average to measure a forecast's skill against. "
                'Give a longer record, or set the objective to "auc".'
            )
        return found | {"forecast_skill": skill, "objective": skill}
    quiet = 1 / (1 + found["false_alarms"])
    tie_break = (4 * quiet + (mean(map(_safety, outcomes)) or 0) + auc) / 70 / found["seizures"]
    excess = found["fpr_per_hour"] - search.fpr_budget_per_hour
    objective = found["sensitivity"] + tie_break if excess <= 0 else tie_break - 1 - excess
    return found | {"objective": objective}


def _safety(outcome: Outcome) -> float | None:
    """From 0 to 2: how far the rule is from a false alarm, and from missing the seizure.

    With one validation seizure and a few hours, many rules tie at one hit and no false alarm.
    """
    trace, rule = outcome.trace, outcome.rule
    if not len(trace.preictal) or not len(trace.interictal):
        return None
    spare_votes = rule.k - rule.votes(trace.windows)[trace.is_interictal].max()
    armed_share = outcome.armed[trace.is_preictal].mean()
    return float(max(spare_votes, 0) / (rule.n + 1) + min(armed_share / _ENOUGH_ARMED, 1))
