"""Whether the alarm rule can fire on an experiment's windows, known before any training."""

from collections.abc import Sequence

from seizure_lightning.evaluation.reach import out_of_reach, planned_traces
from seizure_lightning.experiment.experiment import Experiment
from seizure_lightning.protocol.plan import PatientPlan


def rule_warnings(experiment: Experiment, plans: Sequence[PatientPlan]) -> list[str]:
    """It is no error, since the scores of single windows still hold."""
    rule, traces = experiment.alarm, []
    for plan in plans:
        if plan.folds and not plan.leaks and not plan.labels.is_forecast:
            layout = experiment.window.on(experiment.features.grid(plan.patient.recordings[0]))
            step_s = layout.step * layout.grid.hop_s
            traces += planned_traces(plan, layout.length_s, step_s, rule, experiment.scoring)
    return out_of_reach([(trace, rule) for trace in traces])
