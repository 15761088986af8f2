"""From an experiment to every patient's labels and folds, without reading any signal."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from seizure_lightning.errors import UserError, listing
from seizure_lightning.experiment.experiment import Experiment
from seizure_lightning.features.cache import FrameCache
from seizure_lightning.files.identity import digest, fingerprint, seed_from
from seizure_lightning.protocol import Context, Fold, NoFoldsError
from seizure_lightning.protocol.audit import audited_folds
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.protocol.random_windows import LEAK_WARNING
from seizure_lightning.runs.plan_file import described_plans
from seizure_lightning.sources.channels import common_channels
from seizure_lightning.timeline import Patient, Recording, Spans, intersect, merge


def plan_experiment(experiment: Experiment) -> list[PatientPlan]:
    """A plan for each patient. One whose files cannot be read is excluded with the reason."""
    plans = [_labelled(experiment, patient_id) for patient_id in experiment.source.patient_ids()]
    readable = [plan for plan in plans if not plan.excluded]
    if not readable:
        raise UserError("\n".join(f"{plan.id}: {plan.excluded}" for plan in plans))
    division = experiment.division
    if division.needs_order and not all(plan.patient.ordered for plan in readable):
        raise UserError(
            f"{type(division).__name__} needs to know the order of seizures, and this dataset has "
            "no clock between its blocks. Use the Even division."
        )
    if division.pools_patients:
        plans = _on_shared_channels(plans)
    return [plan if plan.excluded else _divided(experiment, plan, plans) for plan in plans]


def _labelled(experiment: Experiment, patient_id: str) -> PatientPlan:
    source = experiment.source
    try:
        patient = source.patient(patient_id)
        recordings = {recording.path: recording for recording in patient.recordings}.values()
        files = [path for each in recordings for path in experiment.features.files(source, each)]
    except UserError as error:
        nobody = Patient(patient_id, (), ())
        return PatientPlan(nobody, experiment.protocol.label((), ()), excluded=str(error))
    labels = experiment.protocol.label(patient.seizures, (each.span for each in patient.recordings))
    key = digest([fingerprint(path) for path in files], labels.recordings, labels.seizures)
    return PatientPlan(patient, labels, leaks=experiment.division.leaks, files_key=key)


def _on_shared_channels(plans: list[PatientPlan]) -> list[PatientPlan]:
    readable = [plan for plan in plans if not plan.excluded]
    shared = common_channels([plan.patient.channels for plan in readable])
    if not shared:
        raise UserError(
            f"{listing(plan.id for plan in readable)} share no channel, so no model can train on "
            "them together. Narrow source.patients, or set source.channels."
        )
    return [replace(plan, patient=replace(plan.patient, channels=shared)) for plan in plans]


def _divided(experiment: Experiment, plan: PatientPlan, everyone: list[PatientPlan]) -> PatientPlan:
    pool = everyone if experiment.division.pools_patients else []
    others = {
        other.id: other
        for other in pool
        if not other.excluded and not other.patient.is_same_person(plan.patient)
    }
    recording = plan.patient.recordings[0]
    layout = experiment.window.on(experiment.features.grid(recording))
    for other in others.values():
        _check_alike(experiment, recording, other.patient.recordings[0])
    step_s = layout.step * layout.grid.hop_s
    context = Context(
        ordered=plan.patient.ordered,
        others={key: other.labels for key, other in others.items()},
        window_s=-(-(layout.length_s - 1e-6) // step_s) * step_s,
        seed=seed_from(experiment.settings["seed"], plan.id),
    )
    try:
        folds = audited_folds(experiment.division, plan.labels, context)
    except NoFoldsError as error:
        return replace(plan, excluded=str(error))
    folds = [replace(fold, test=_scored_time(experiment, plan, fold)) for fold in folds]
    key = digest(plan.files_key, [other.files_key for other in others.values()])
    return replace(plan, folds=tuple(folds), others=others, files_key=key)


def _check_alike(experiment: Experiment, first: Recording, second: Recording) -> None:
    features = experiment.features
    if experiment.source.holds_features and any(
        describe(first) != describe(second) for describe in (features.grid, features.n_features)
    ):
        raise UserError(
            f"{first.path} and {second.path} differ in frame_s or in their number of features, so "
            "no model can train on both. Narrow source.patients."
        )


def _scored_time(experiment: Experiment, plan: PatientPlan, fold: Fold) -> Spans:
    if experiment.scoring == "continuous":
        return plan.labels.without_seizures(intersect(fold.test, plan.labels.recorded))
    return intersect(fold.test, plan.labels.labelled)


def used_recordings(plan: PatientPlan) -> list[Recording]:
    """The recordings that some fold takes windows from."""
    parts = merge(span for fold in plan.folds for span in (*fold.train, *fold.val, *fold.test))
    return [each for each in plan.patient.recordings if intersect([each.span], parts)]


def cache_bytes(
    experiment: Experiment, plans: Sequence[PatientPlan], only_missing: bool = False
) -> int:
    """The size of the frames that these plans need."""
    lending = {key for plan in plans for key in plan.others}
    total = 0
    for plan in plans:
        cache = FrameCache(
            experiment.cache, experiment.source, experiment.features, plan.patient.channels
        )
        recordings = plan.patient.recordings if plan.id in lending else used_recordings(plan)
        total += cache.size_bytes(recordings, only_missing)
    return total


def flags(experiment: Experiment) -> dict[str, Any]:
    """What every output must say about its figures."""
    simulated, leaky = experiment.source.is_simulated(), experiment.division.leaks
    warnings = ["SIMULATED EEG: these figures say nothing about patients."] if simulated else []
    return {"simulated": simulated, "leaky": leaky, "warnings": warnings + [LEAK_WARNING] * leaky}


def plan_document(experiment: Experiment, plans: Sequence[PatientPlan]) -> dict[str, Any]:
    return described_plans(plans, flags(experiment), cache_bytes(experiment, plans))
