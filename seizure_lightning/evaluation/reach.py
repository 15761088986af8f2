"""Whether an alarm rule can fire at all on some windows, whatever the model says."""

from dataclasses import replace
from math import floor

import numpy as np

from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.evaluation.events import Scoring, Trace
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.timeline import TOLERANCE_S, Span, intersect, merge
from seizure_lightning.wording import cautions


def out_of_reach(traces: list[tuple[Trace, AlarmRule]]) -> list[str]:
    """A warning if the rule could not predict every seizure, even with every window positive."""
    missed, seizures, worst = 0, 0, None
    for trace, rule in traces:
        armed = replace(rule, threshold=0).armed(trace.windows)
        ranges = trace.index_ranges(trace.windows.end_s[armed])
        own = int((ranges[:, 0] == ranges[:, 1]).sum())
        missed, seizures = missed + own, seizures + len(ranges)
        if len(armed) > 1 and (own or (len(traces) == 1 and not armed.any())):
            worst = (trace, rule)
    if worst is None:
        return []
    trace, rule = worst
    gap_s = float(np.median(trace.windows.start_s[1:] - trace.windows.end_s[:-1]))
    if rule.k > 1 and gap_s > rule.max_gap_s + TOLERANCE_S:
        return [cautions.windows_too_far_apart(gap_s, rule.max_gap_s, rule.k)]
    return [cautions.too_few_windows(missed, seizures, rule.k, trace.scoring == "labelled")]


def planned_traces(
    plan: PatientPlan, length_s: float, step_s: float, rule: AlarmRule, scoring: Scoring
) -> list[Trace]:
    """The test windows that each fold will have just before its seizures, from headers alone."""
    labels, recordings = plan.labels, np.reshape(sorted(plan.labels.recordings), (-1, 2))
    memory_s, traces = rule.n * (length_s + step_s + rule.max_gap_s), []
    for fold in plan.folds:
        seizures = labels.seizures_in(fold.test)
        periods = (labels.protocol.warning_period(lead.seizure) for lead in seizures)
        near = merge(Span(start_s - memory_s, end_s) for start_s, end_s in periods)
        starts = [np.empty(0)]
        for from_s, to_s in intersect(near, fold.test):
            touched = (recordings[:, 0] < to_s) & (recordings[:, 1] > from_s)
            for origin_s, end_s in recordings[touched].tolist():
                first = -floor((origin_s - max(from_s, origin_s) + TOLERANCE_S) / step_s)
                last = floor((min(to_s, end_s) - length_s - origin_s + TOLERANCE_S) / step_s)
                starts.append(origin_s + step_s * np.arange(first, last + 1))
        start_s = np.unique(np.concatenate(starts))
        windows = Predictions(start_s, start_s + length_s, np.ones(len(start_s)))
        traces.append(Trace.of(windows, labels, seizures, scoring))
    return traces
