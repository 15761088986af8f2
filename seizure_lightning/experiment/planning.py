"""From an experiment to every patient's labels and folds, without reading any signal."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from seizure_lightning.errors import UserError, listing, require
from seizure_lightning.evaluation.predictions import inside
from seizure_lightning.experiment.experiment import Experiment
from seizure_lightning.experiment.rule_check import rule_warnings
from seizure_lightning.features.cache import FrameCache
from seizure_lightning.features.history import History
from seizure_lightning.features.window import Layout
from seizure_lightning.files.identity import digest, fingerprint, seed_from
from seizure_lightning.protocol import Context, Fold, Labels, NoFoldsError
from seizure_lightning.protocol.audit import audited_folds
from seizure_lightning.protocol.division import without_echo
from seizure_lightning.protocol.forecast import DAY_S, ForecastLabels
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.protocol.pretraining import lenders
from seizure_lightning.protocol.random_windows import LEAK_WARNING
from seizure_lightning.protocol.surroundings import context_time
from seizure_lightning.runs.notebook import Plans
from seizure_lightning.runs.plan_file import described_plans
from seizure_lightning.sources.account import UnusablePatientError
from seizure_lightning.sources.channels import common_channels
from seizure_lightning.sources.datasets.diary import Diary
from seizure_lightning.timeline import TOLERANCE_S, Patient, Recording, Spans, intersect, merge
from seizure_lightning.wording.forecast import SIMULATED


def plan_experiment(experiment: Experiment) -> list[PatientPlan]:
    """A plan for each patient. One whose files cannot be read is excluded with the reason."""
    _check_forecasting(experiment)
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
    able = lenders(plans, division) if experiment.pretrain.enabled else None
    plans = [plan if plan.excluded else _divided(experiment, plan, plans) for plan in plans]
    plans = [x if able is None or x.excluded else _pretrained(experiment, x, able) for x in plans]
    return Plans(plans, _plan_flags(experiment, plans)["warnings"])


def plan_patient(experiment: Experiment, patient_id: str) -> PatientPlan:
    """One patient's plan, without reading the files of those whom it does not learn from."""
    if not (experiment.division.pools_patients or experiment.pretrain.enabled):
        experiment = experiment.with_values({"source.patients": [patient_id]})
    (plan,) = (each for each in plan_experiment(experiment) if each.id == patient_id)
    return plan


def _check_forecasting(experiment: Experiment) -> None:
    division, is_forecast = experiment.division, experiment.scoring == "forecast"
    is_diary = isinstance(experiment.source, Diary)
    require(
        (
            not is_diary or (is_forecast and isinstance(experiment.features, History)),
            "A diary holds no EEG, so it needs History features and forecast scoring. Start from "
            "--config forecast_hourly or forecast_daily.",
        ),
        (
            is_diary or not isinstance(experiment.features, History),
            "History features need the Diary source. Change source or features.",
        ),
        (
            not (is_forecast and (division.train_preictal_min or division.train_seizures)),
            "A forecast learns from all observed time. Remove division.train_preictal_min and "
            "division.train_seizures; Rolling's division.last_days shortens the past.",
        ),
        (
            not (is_forecast and experiment.protocol.postictal_min),
            "A forecast is scored in all observed time. Set protocol.postictal_min to 0; the "
            "scores of lead seizures leave out the protocol.lead_gap_min after each seizure.",
        ),
    )


def _labelled(experiment: Experiment, patient_id: str) -> PatientPlan:
    source = experiment.source
    try:
        patient = experiment.preprocess.rereferenced(source.patient(patient_id))
        recordings = {recording.path: recording for recording in patient.recordings}.values()
        files = [path for each in recordings for path in experiment.features.files(source, each)]
    except UserError as error:
        nobody = (
            error.patient
            if isinstance(error, UnusablePatientError)
            else Patient(patient_id, (), ())
        )
        return PatientPlan(nobody, experiment.protocol.label((), ()), excluded=str(error))
    observed = patient.observed or [each.span for each in patient.recordings]
    if experiment.scoring == "forecast":
        labels: Labels = ForecastLabels.of(experiment.protocol, patient.seizures, observed)
    else:
        labels = experiment.protocol.label(patient.seizures, observed)
    units = sorted({each.assumed_unit for each in patient.recordings} - {""})
    key = digest([fingerprint(path) for path in files], labels.recordings, labels.seizures, *units)
    return PatientPlan(patient, labels, leaks=experiment.division.leaks, files_key=key)


def _on_shared_channels(plans: list[PatientPlan]) -> list[PatientPlan]:
    readable = [plan for plan in plans if not plan.excluded]
    shared = common_channels([plan.patient.channels for plan in readable])
    if not shared:
        raise UserError(
            f"{listing(plan.id for plan in readable)} share no channel, so no model can train on "
            "them together. Narrow source.patients, or set source.channels."
        )
    return [replace(plan, patient=_narrowed(plan.patient, shared)) for plan in plans]


def _narrowed(patient: Patient, shared: tuple[str, ...]) -> Patient:
    dropped = [name for name in patient.channels if name not in shared]
    note = f"Pooling patients leaves out {listing(dropped, 99)}, which others lack."
    return replace(patient, channels=shared, notes=patient.notes + (note,) * bool(dropped))


def _pretrained(experiment: Experiment, plan: PatientPlan, able: list[PatientPlan]) -> PatientPlan:
    others = tuple(other for other in able if not other.patient.is_same_person(plan.patient))
    if not others:
        why = "pretrain needs another person with both classes of time. Add to source.patients."
        return replace(plan, folds=(), excluded=why)
    for other in others:
        _check_alike(experiment, plan.patient.recordings[0], other.patient.recordings[0])
    return replace(plan, lenders=others)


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
    if not plan.leaks:
        folds = [without_echo(fold, experiment.features.memory_s) for fold in folds]
    key = digest(plan.files_key, [other.files_key for other in others.values()])
    notes = [*experiment.division.notes(plan.labels, folds), *_not_forecast(plan, folds, layout)]
    patient = replace(plan.patient, notes=(*plan.patient.notes, *notes))
    return replace(plan, patient=patient, folds=tuple(folds), others=others, files_key=key)


def _not_forecast(plan: PatientPlan, folds: Sequence[Fold], layout: Layout) -> list[str]:
    """Names the seizures of the test time that lie in the horizon of no window that counts."""
    if not isinstance(labels := plan.labels, ForecastLabels):
        return []
    step_s, length_s = layout.step * layout.grid.hop_s, layout.length_s
    spans = (recording.span for recording in plan.patient.recordings)
    end_s = np.concatenate([np.arange(a + length_s, b + TOLERANCE_S, step_s) for a, b in spans])
    tested = inside(end_s - length_s, end_s, (span for fold in folds for span in fold.test))
    known = labels.is_forecast_by(end_s[tested & (labels.classes(end_s) >= 0)])
    first_s = min(span.start_s for fold in folds for span in fold.test) + length_s
    missed_s = labels.onsets_s[~known & (labels.onsets_s > first_s + 60 * labels.protocol.sph_min)]
    note = (
        "No forecast is scored for the seizures on day "
        f"{listing((f'{onset_s / DAY_S:.2f}' for onset_s in missed_s), 20)}, as no window before "
        "them has a wholly observed horizon that holds them."
    )
    return [note] * bool(len(missed_s))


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
    if plan.labels.is_forecast:
        return fold.test
    if experiment.scoring == "continuous":
        return plan.labels.without_seizures(intersect(fold.test, plan.labels.recorded))
    return intersect(fold.test, plan.labels.labelled)


def used_recordings(plan: PatientPlan) -> list[Recording]:
    """The recordings that some fold takes windows from."""
    unused = list(plan.patient.recordings)
    for fold in reversed(plan.folds):  # the last often takes nearly all
        around = context_time(plan.labels, fold, plan.patient.ordered) if unused else ()
        for part in map(merge, (fold.train, fold.val, fold.test, around)):
            unused = [each for each in unused if not intersect([each.span], part)]
    spare = set(unused)
    return [each for each in plan.patient.recordings if each not in spare]


def cache_bytes(
    experiment: Experiment, plans: Sequence[PatientPlan], only_missing: bool = False
) -> int:
    """The size of the frames that these plans need."""
    lending = {other.id for plan in plans for other in (*plan.others.values(), *plan.lenders)}
    total = 0
    for plan in plans:
        features = experiment.features.after(experiment.preprocess, plan.patient.channels)
        cache = FrameCache(experiment.cache, experiment.source, features, plan.patient.channels)
        recordings = plan.patient.recordings if plan.id in lending else used_recordings(plan)
        total += cache.size_bytes(recordings, only_missing)
    return total


def flags(experiment: Experiment) -> dict[str, Any]:
    """What every output must say about its figures."""
    simulated, leaky = experiment.source.is_simulated(), experiment.division.leaks
    of_eeg = "SIMULATED EEG: these figures say nothing about patients."
    warnings = [SIMULATED if isinstance(experiment.source, Diary) else of_eeg] if simulated else []
    warnings += experiment.cautions
    return {"simulated": simulated, "leaky": leaky, "warnings": warnings + [LEAK_WARNING] * leaky}


def _plan_flags(experiment: Experiment, plans: Sequence[PatientPlan]) -> dict[str, Any]:
    marks = flags(experiment)
    return marks | {"warnings": marks["warnings"] + rule_warnings(experiment, plans)}


def plan_document(experiment: Experiment, plans: Sequence[PatientPlan]) -> dict[str, Any]:
    return described_plans(plans, _plan_flags(experiment, plans), cache_bytes(experiment, plans))
