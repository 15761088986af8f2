"""The fold loop: plan, check, run what is missing, and write the results."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path

import yaml

from seizure_lightning.experiment.experiment import Experiment
from seizure_lightning.experiment.fold_job import FoldJob, Record
from seizure_lightning.experiment.planning import cache_bytes, flags, plan_document, plan_experiment
from seizure_lightning.files.atomic import (
    locked,
    read_record,
    remove_scratch,
    write_json,
    write_text,
)
from seizure_lightning.files.disk import check_room
from seizure_lightning.files.identity import file_name
from seizure_lightning.files.tables import write_csv
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.runs.folder import Run
from seizure_lightning.runs.results import table_rows, write_results
from seizure_lightning.tracking.layout import log_summary, run_config
from seizure_lightning.tracking.tracker import Tracker
from seizure_lightning.training.datamodule import input_shape
from seizure_lightning.training.loop import device_for

log = logging.getLogger(__name__)


def fit_experiment(experiment: Experiment) -> Run:
    plans = plan_experiment(experiment)
    run = start_run(experiment, plans, experiment.name, experiment.key())
    jobs = [FoldJob(experiment, plan, k, run) for plan in plans for k in range(len(plan.folds))]
    finish_run(experiment, run, plans, jobs)
    return run


def check_trainable(experiment: Experiment, plans: Sequence[PatientPlan]) -> None:
    """Raise now what every fold would raise later."""
    # A login node lacks the GPUs that its jobs will have.
    elsewhere = {} if experiment.executor.local else {"accelerator": "cpu", "devices": 1}
    device_for(experiment.trainer_arguments() | elsewhere)
    for patient in [plan.patient for plan in plans if plan.folds][:1]:
        recording, n_channels = patient.recordings[0], len(patient.channels)
        shape = input_shape(experiment.features, experiment.window, recording, n_channels)
        experiment.model().build(shape)


def start_run(experiment: Experiment, plans: Sequence[PatientPlan], name: str, key: str) -> Run:
    check_trainable(experiment, plans)
    experiment.tracking.check()
    check_room(experiment.cache, cache_bytes(experiment, plans, only_missing=True), "The frames")
    run = Run(Path(experiment.settings["out"]) / f"{file_name(name)}-{key[:10]}")
    log.info("The run is in %s.", run.path)
    with locked(run.lock):
        remove_scratch(run.path)
        settings = yaml.safe_dump(experiment.settings, sort_keys=False, allow_unicode=True)
        write_text(run.path / "config.yaml", settings)
        write_json(run.path / "plan.json", plan_document(experiment, plans))
        for plan in plans:
            for note in [f"excluded: {plan.excluded}"] if plan.excluded else plan.patient.notes:
                log.warning("%s: %s", plan.id, note)
            if plan.folds:
                rows = [seizure._asdict() for seizure in plan.labels.seizures]
                write_csv(
                    run.patient_folder(plan.id) / "seizures.csv", rows, ["onset_s", "offset_s"]
                )
    return run


def finish_run(
    experiment: Experiment,
    run: Run,
    plans: Sequence[PatientPlan],
    jobs: Sequence[FoldJob],
    workers_per_job: int = 1,
    describe: Callable[[], Record] = dict,
) -> None:
    """Run the jobs that are not done. `describe` then gives more keys for results.json."""
    pending = [job for job in jobs if not job.is_done()]
    log.info("%d of %d folds are left to do.", len(pending), len(jobs))
    if pending:
        experiment.executor.run([job for job in pending for _ in range(workers_per_job)], run.path)
    with locked(run.lock):
        before = read_record(run.path / "results.json")
        records = {x.id: [job.record() for job in jobs if job.plan.id == x.id] for x in plans}
        results = write_results(
            run, experiment.name, flags(experiment), experiment.scoring, plans, records, describe()
        )
    if results != before and results["folds_done"]:
        config = run_config(experiment.settings, flags(experiment), run)
        with Tracker(experiment.tracking, run.path, "summary", "summary", config) as tracker:
            log_summary(tracker, results, table_rows(results), run.curves)


def shortfall(results: Record) -> str | None:
    """Why the command should not count as a success, if it should not."""
    folds = [(patient["id"], fold) for patient in results["patients"] for fold in patient["folds"]]
    if missing := sum(fold["status"] == "missing" for _, fold in folds):
        return f"{missing} folds did not finish. Run the same command again to complete them."
    if results["folds_done"]:
        return None
    reasons = [
        f"{each['id']}: {each['excluded']}" for each in results["patients"] if each["excluded"]
    ]
    reasons += [f"{name} fold {fold['fold']} failed: {fold['failed']}" for name, fold in folds]
    return "\n".join(["Nothing could be scored.", *reasons[:20]])
