"""A sweep, from its checks to an ordinary run folder."""

from collections.abc import Sequence
from dataclasses import replace

from seizure_lightning.errors import UserError, listing
from seizure_lightning.experiment.fold_job import FoldJob
from seizure_lightning.experiment.planning import plan_experiment
from seizure_lightning.experiment.runner import check_trainable, finish_run, start_run
from seizure_lightning.files.code import pinned_code
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.runs.folder import Record, Run
from seizure_lightning.tuning.config import Sweep
from seizure_lightning.tuning.job import SweepJob, plan_for
from seizure_lightning.tuning.storage import open_storage
from seizure_lightning.tuning.trials import write_trials


@pinned_code()
def tune(sweep: Sweep, folder_name: str | None = None) -> Run:
    experiment = sweep.experiment
    plans = plan_experiment(experiment)
    _check_space(sweep, plans)
    tuning, plans = _set_aside(sweep, plans)
    run = start_run(experiment, plans, folder_name or sweep.name, sweep.key)
    open_storage(run.path, sweep.search.storage)

    def folds(of: Sequence[PatientPlan]) -> tuple[FoldJob, ...]:
        return tuple(
            FoldJob(experiment, plan, k, run) for plan in of for k in range(len(plan.folds))
        )

    shared = folds(tuning)
    jobs = [SweepJob(experiment, x.plan, x.fold, run, sweep, shared or (x,)) for x in folds(plans)]

    def describe() -> Record:
        write_trials(run, [job.study() for job in (jobs[:1] if shared else jobs)])
        return {"sweep": sweep.description()}

    finish_run(experiment, run, plans, jobs, sweep.search.workers, describe)
    return run


def _check_space(sweep: Sweep, plans: Sequence[PatientPlan]) -> None:
    """Refuse, before any training, a value that no fold could use."""
    base, checked = sweep.experiment, set()
    for values in sweep.space.extremes(base):
        try:
            trial = base.with_values(values)
            key = trial.key(*(name for name in sorted(trial.settings) if name != "alarm"))
            if key not in checked:
                checked.add(key)
                first = [plan_for(trial, base, plan) for plan in [x for x in plans if x.folds][:1]]
                check_trainable(trial, first)
        except UserError as error:
            raise UserError(f"space: the settings {values} cannot run. {error}") from error


def _set_aside(
    sweep: Sweep, plans: list[PatientPlan]
) -> tuple[list[PatientPlan], list[PatientPlan]]:
    """The tuning patients, and everyone with those people marked as not reported."""
    wanted = list(map(str, sweep.search.tuning_patients))
    usable = {plan.id: plan for plan in plans if plan.folds}
    if unknown := [name for name in wanted if name not in usable]:
        raise UserError(
            f"tuning_patients names {listing(unknown)}, who has no folds in this experiment. "
            f"Choose from {listing(usable, 30)}."
        )
    tuning = [usable[name] for name in dict.fromkeys(wanted)]
    reported = [
        replace(plan, folds=(), excluded="this person's data chose the settings.")
        if any(plan.patient.is_same_person(other.patient) for other in tuning)
        else plan
        for plan in plans
    ]
    if tuning and not any(plan.folds for plan in reported):
        raise UserError("tuning_patients leaves no one to report on. Name fewer.")
    return tuning, reported
