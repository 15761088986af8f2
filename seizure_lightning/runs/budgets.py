"""What the test data gives at each false-alarm budget, with thresholds that never saw it."""

from collections.abc import Sequence
from dataclasses import replace

from seizure_lightning.evaluation.events import Outcome
from seizure_lightning.evaluation.scores import event_counts, rate_range
from seizure_lightning.runs.folder import Record
from seizure_lightning.wording.cautions import over_budget

_KEY = "fpr_budget_per_hour"


def budget_table(folds: Sequence[tuple[Outcome, Record]]) -> list[Record]:
    """A row for each budget that every fold's record has a threshold for."""
    chosen = [
        {each[_KEY]: each for each in (record.get("decision") or {}).get("budgets", ())}
        for outcome, record in folds
        if outcome.has_events
    ]
    shared = set.intersection(*map(set, chosen)) if chosen else set()
    rows = []
    for budget in sorted(shared):
        outcomes = [
            outcome.trace.run(replace(outcome.rule, threshold=own[budget]["threshold"]))
            for (outcome, _), own in zip(folds, chosen, strict=True)
        ]
        measured = {
            "measured": all(own[budget]["measured"] for own in chosen),
            "hours_needed": chosen[0][budget]["hours_needed"],
        }
        counts = event_counts(outcomes)
        rows.append({_KEY: budget} | counts | rate_range(outcomes, counts) | measured)
    return rows


def budget_warnings(found: Record, folds: Sequence[tuple[Outcome, Record]]) -> list[str]:
    """Where the test time of these folds has more false alarms than luck would explain."""
    budget = folds[0][0].rule.fpr_budget_per_hour if folds else None
    if budget is None or (found["fpr_per_hour_low"] or 0) <= budget:
        return []
    return [over_budget(found["fpr_per_hour"], budget)]
