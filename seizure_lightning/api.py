"""Running experiments and sweeps from Python, reports included."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from seizure_lightning import progress
from seizure_lightning.errors import UserError
from seizure_lightning.experiment.experiment import Experiment
from seizure_lightning.experiment.fold_table import as_file, check_handed_back
from seizure_lightning.experiment.loading import load_experiment
from seizure_lightning.experiment.own_code import record_own_code
from seizure_lightning.experiment.planning import plan_experiment
from seizure_lightning.experiment.runner import fit_experiment, run_bar, start_run
from seizure_lightning.files.atomic import locked
from seizure_lightning.files.identity import file_name
from seizure_lightning.reporting.report import write_report
from seizure_lightning.runs.folder import Run
from seizure_lightning.runs.seeds import write_seed_results
from seizure_lightning.tracking.tracker import tracked
from seizure_lightning.tuning.config import Sweep, load_sweep
from seizure_lightning.tuning.runner import tune

if TYPE_CHECKING:
    import pandas as pd


def run_experiment(experiment: Experiment | str | Path | Mapping[str, Any]) -> Run:
    """What `fit` does: train and score the folds that are missing, then write the report.

    Data and functions in memory are taken as they are now. With `trainer.fast_dev_run`, the run has
    no results and no report.
    """
    ready = (
        experiment.afresh() if isinstance(experiment, Experiment) else load_experiment(experiment)
    )
    if ready.is_dry_run:
        return _fit(ready)
    return _over_seeds(ready, ready.key(), _fit)


def score_folds(
    experiment: Experiment, probabilities: "pd.DataFrame | str | Path", name: str = "elsewhere"
) -> Run:
    """An ordinary run, from the probabilities of a model that was trained on `fold_table`.

    Args:
        experiment: The one that gave the table. Its model and its training's settings are not used.
        probabilities: The table's test and context rows with a column `probability`, or a CSV file.
        name: The run's name.
    """
    if not isinstance(probabilities, str | PathLike):
        probabilities = as_file(probabilities, experiment.cache)
    model = {"class_path": "Elsewhere", "probabilities": probabilities}
    untrained = {"augment": [], "pretrain": False, "channel_selection.enabled": False}
    return run_experiment(
        experiment.changed({"model": model, "name": name, "seeds": None} | untrained)
    )


def _fit(experiment: Experiment, folder_name: str | None = None) -> Run:
    if experiment.is_trained_elsewhere:
        check_handed_back(experiment)
    return fit_experiment(experiment, folder_name)


def run_sweep(sweep: Sweep | str | Path | Mapping[str, Any]) -> Run:
    """What `sweep` does: tune without test data, test the winners once, and write the report."""
    whole = sweep if isinstance(sweep, Sweep) else load_sweep(sweep)
    if whole.experiment.is_trained_elsewhere:
        raise UserError("A model trained elsewhere has no validation scores to tune on. Use fit.")
    whole = replace(whole, experiment=whole.experiment.afresh())
    return _over_seeds(
        whole.experiment, whole.key, lambda x, name: tune(replace(whole, experiment=x), name)
    )


def _over_seeds(experiment: Experiment, key: str, once: Callable[[Experiment, str], Run]) -> Run:
    """Each of several seeds is an ordinary run, inside a run that holds their mean and spread."""
    if not experiment.settings["seeds"]:
        return _reported(once(experiment, experiment.name), experiment)
    parent = start_run(experiment, plan_experiment(experiment), experiment.name, key)
    runs = {}
    with tracked(experiment.tracking, parent), run_bar(experiment):
        for seed in progress.parts(experiment.settings["seeds"]):
            one = experiment.with_values({"seed": seed, "seeds": None, "out": str(parent.path)})
            runs[seed] = _reported(once(one, f"{file_name(experiment.name)[:32]}-seed{seed}"), one)
        with locked(parent.lock):
            write_seed_results(parent, runs)
    return _reported(parent, experiment)


def _reported(run: Run, experiment: Experiment) -> Run:
    with locked(run.lock):
        record_own_code(run, experiment)
        write_report(run)
    return run
