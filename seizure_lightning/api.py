"""Running experiments and sweeps from Python, reports included."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from seizure_lightning.experiment.experiment import Experiment
from seizure_lightning.experiment.loading import load_experiment
from seizure_lightning.experiment.planning import plan_experiment
from seizure_lightning.experiment.runner import fit_experiment, start_run
from seizure_lightning.files.atomic import locked
from seizure_lightning.files.identity import file_name
from seizure_lightning.reporting.report import write_report
from seizure_lightning.runs.folder import Run
from seizure_lightning.runs.seeds import write_seed_results
from seizure_lightning.tracking.tracker import tracked
from seizure_lightning.tuning.config import Sweep, load_sweep
from seizure_lightning.tuning.runner import tune


def run_experiment(experiment: Experiment | str | Path) -> Run:
    """What `fit` does: train and score the folds that are missing, then write the report.

    With `trainer.fast_dev_run`, the run has no results and no report.
    """
    if not isinstance(experiment, Experiment):
        experiment = load_experiment(experiment)
    if experiment.is_dry_run:
        return fit_experiment(experiment)
    return _over_seeds(experiment, experiment.key(), fit_experiment)


def run_sweep(sweep: Sweep | str | Path) -> Run:
    """What `sweep` does: tune without test data, test the winners once, and write the report."""
    whole = sweep if isinstance(sweep, Sweep) else load_sweep(sweep)
    return _over_seeds(
        whole.experiment, whole.key, lambda x, name: tune(replace(whole, experiment=x), name)
    )


def _over_seeds(experiment: Experiment, key: str, once: Callable[[Experiment, str], Run]) -> Run:
    """Each of several seeds is an ordinary run, inside a run that holds their mean and spread."""
    if not experiment.settings["seeds"]:
        return _reported(once(experiment, experiment.name))
    parent = start_run(experiment, plan_experiment(experiment), experiment.name, key)
    runs = {}
    with tracked(experiment.tracking, parent):
        for seed in experiment.settings["seeds"]:
            one = experiment.with_values({"seed": seed, "seeds": None, "out": str(parent.path)})
            runs[seed] = _reported(once(one, f"{file_name(experiment.name)[:32]}-seed{seed}"))
        with locked(parent.lock):
            write_seed_results(parent, runs)
    return _reported(parent)


def _reported(run: Run) -> Run:
    with locked(run.lock):
        write_report(run)
    return run
