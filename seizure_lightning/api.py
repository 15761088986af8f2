"""Running experiments and sweeps from Python, reports included."""

from pathlib import Path

from seizure_lightning.experiment.experiment import Experiment, load_experiment
from seizure_lightning.experiment.runner import fit_experiment
from seizure_lightning.files.atomic import locked
from seizure_lightning.reporting.report import write_report
from seizure_lightning.runs.folder import Run
from seizure_lightning.tuning.config import Sweep, load_sweep
from seizure_lightning.tuning.runner import tune


def run_experiment(experiment: Experiment | str | Path) -> Run:
    """What `fit` does: train and score the folds that are missing, then write the report."""
    run = fit_experiment(
        experiment if isinstance(experiment, Experiment) else load_experiment(experiment)
    )
    return _reported(run)


def run_sweep(sweep: Sweep | str | Path) -> Run:
    """What `sweep` does: tune on validation data, test the winners once, and write the report."""
    run = tune(sweep if isinstance(sweep, Sweep) else load_sweep(sweep))
    return _reported(run)


def _reported(run: Run) -> Run:
    with locked(run.lock):
        write_report(run)
    return run
