"""The fold loop: plan, check, run what is missing, and write the results."""

import logging
import tempfile
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

import yaml

from seizure_lightning import progress
from seizure_lightning.data.shape import input_shape
from seizure_lightning.errors import UserError
from seizure_lightning.executors.local import Job, Processes, Serial
from seizure_lightning.experiment.experiment import Experiment
from seizure_lightning.experiment.fold_job import FoldJob, OtherCodeError, pipeline_of, setup_of
from seizure_lightning.experiment.planning import (
    cache_bytes,
    flags,
    plan_document,
    plan_experiment,
    used_recordings,
)
from seizure_lightning.experiment.released import users_code
from seizure_lightning.experiment.rule_check import rule_warnings
from seizure_lightning.experiment.signal_check import write_signal
from seizure_lightning.files.atomic import (
    locked,
    remove_scratch,
    write_json,
    write_text,
)
from seizure_lightning.files.code import is_from_notebook, pinned_code
from seizure_lightning.files.disk import check_room
from seizure_lightning.files.held import goes_along
from seizure_lightning.files.identity import file_name
from seizure_lightning.files.tables import write_csv
from seizure_lightning.models.ensemble import reads_signal
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.runs.at_work import at_work
from seizure_lightning.runs.folder import Record, Run
from seizure_lightning.runs.recordings import Recordings
from seizure_lightning.runs.results import write_results
from seizure_lightning.runs.store import StageStore
from seizure_lightning.tracking.tracker import tracked
from seizure_lightning.training.loop import device_for

log = logging.getLogger(__name__)


@pinned_code()
def fit_experiment(experiment: Experiment, folder_name: str | None = None) -> Run:
    plans = plan_experiment(experiment)
    run = start_run(experiment, plans, folder_name or experiment.name, experiment.key())
    jobs = [FoldJob(experiment, plan, k, run) for plan in plans for k in range(len(plan.folds))]
    if experiment.is_dry_run:
        _try_once(experiment, plans)
    else:
        finish_run(experiment, run, plans, jobs)
    return run


def _try_once(experiment: Experiment, plans: Sequence[PatientPlan]) -> None:
    """Lightning's fast_dev_run: the first fold goes through training, and nothing is kept."""
    if not (able := [plan for plan in plans if plan.folds]):
        raise UserError("\n".join(f"{plan.id}: {plan.excluded}" for plan in plans))
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch, experiment.threads():
        store = StageStore(Run(Path(scratch, "run")).fold_folder(able[0].id, 0))
        pipeline_of(experiment, able[0], 0, store).final.predictions("val")


def check_trainable(experiment: Experiment, plans: Sequence[PatientPlan]) -> None:
    """Raise now what every fold would raise later."""
    # A login node lacks the GPUs that its jobs will have.
    elsewhere = {} if experiment.executor.local else {"accelerator": "cpu", "devices": 1}
    device_for(experiment.trainer_arguments() | elsewhere)
    patients = [plan.patient for plan in plans if plan.folds]
    if not reads_signal(experiment.model()) and not all(each.ordered for each in patients):
        raise UserError(
            "Clock needs real times, and this dataset's blocks lie on a nominal clock. "
            "Choose a model that reads the signal."
        )
    for patient in patients[:1]:
        recording, n_channels = patient.recordings[0], len(patient.channels)
        shape = input_shape(experiment.features, experiment.window, recording, n_channels)
        setup_of(experiment).check(shape)


def start_run(experiment: Experiment, plans: Sequence[PatientPlan], name: str, key: str) -> Run:
    check_trainable(experiment, plans)
    experiment.tracking.check()
    check_room(experiment.cache, cache_bytes(experiment, plans, only_missing=True), "The frames")
    run = Run(Path(experiment.settings["out"]) / f"{file_name(name)}-{key[:10]}")
    log.info("The run is in %s.", run.path)
    for warning in rule_warnings(experiment, plans):
        log.warning("%s", warning)
    with locked(run.lock):
        remove_scratch(run.path)
        settings = yaml.safe_dump(experiment.settings, sort_keys=False, allow_unicode=True)
        write_text(run.path / "config.yaml", settings)
        write_json(run.path / "plan.json", plan_document(experiment, plans))
        for plan in plans:
            for note in [f"excluded: {plan.excluded}"] if plan.excluded else plan.patient.notes:
                log.warning("%s: %s", plan.id, note)
            if plan.folds:
                Recordings.of(plan.patient).write(run.patient_folder(plan.id))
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
    with at_work(run), tracked(experiment.tracking, run), run_bar(experiment):
        if pending:
            is_serial = experiment.executor.local
            early = [] if is_serial else [each for job in pending for each in job.preparations()]
            repeated = [job for job in pending for _ in range(workers_per_job)]
            _execute(experiment, [*early, *repeated], pending, run)
        with locked(run.lock):
            records = {x.id: [job.record() for job in jobs if job.plan.id == x.id] for x in plans}
            for plan in plans:
                if any(records[plan.id]):
                    write_signal(run, experiment, plan, used_recordings(plan))
            marks, scoring = flags(experiment), experiment.scoring
            write_results(run, experiment.name, marks, scoring, plans, records, describe())


def run_bar(experiment: Experiment) -> AbstractContextManager[None]:
    """Unless the trainer's settings ask for no bar, or for one of Lightning's."""
    trainer = experiment.settings["trainer"]
    is_decided = "enable_progress_bar" in trainer or "ProgressBar" in str(trainer.get("callbacks"))
    return progress.whole_run(not is_decided)


def _execute(
    experiment: Experiment, work: Sequence[Job], pending: Sequence[FoldJob], run: Run
) -> None:
    """Code that no worker can load as it is loaded here runs here, unless this is a login node."""
    executor, pipeline = experiment.executor, pending[0].pipeline(StageStore(pending[0].folder))
    try:
        own = users_code(pipeline.data, pipeline.setup)
        in_notebook = any(is_from_notebook(x) and not goes_along(x) for x in own)
        if in_notebook and not executor.local:
            raise OtherCodeError("Workers cannot import a class from a notebook's cell.")
        executor.run(work, run.path)
    except OtherCodeError as error:
        if not isinstance(executor, Processes):
            raise UserError(f"{error} Put it into a file, and start Python again.") from None
        log.warning("%s So the folds run in this process, one after another.", error)
        Serial().run(pending, run.path)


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
