"""The signal check of a planned patient: for `plan --signal`, for the run, and for an export."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np

from seizure_lightning.errors import UserError
from seizure_lightning.evaluation.findings import LEFT_OUT, Finding
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.experiment.experiment import Experiment
from seizure_lightning.features.cache import FrameCache
from seizure_lightning.features.check import Checked
from seizure_lightning.features.profile import Profile, not_eeg_uv
from seizure_lightning.features.survey import survey
from seizure_lightning.features.window import Layout
from seizure_lightning.files.atomic import write_json
from seizure_lightning.files.claims import claiming
from seizure_lightning.files.identity import digest
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.runs.folder import Record, Run
from seizure_lightning.runs.signal_file import SIGNAL_FORMAT, read_signal, signal_path
from seizure_lightning.timeline import (
    TOLERANCE_S,
    Recording,
    Span,
    Spans,
    intersect,
    merge,
    seconds,
    subtract,
)
from seizure_lightning.wording import signal as wording

_KEPT_CHECKS = 32
_PROFILED = 24
"""At most so many recordings, evenly spread."""
_PROFILE_SPREAD = 0.05


def write_signal(
    run: Run, experiment: Experiment, plan: PatientPlan, recordings: Sequence[Recording]
) -> None:
    """Write the patient's signal.json, unless it is there already and is of these recordings."""
    key = digest(plan.files_key, plan.patient.channels, [each.span for each in recordings])
    if read_signal(run, plan.id).get("inputs") != key:
        with claiming(run.path.resolve(), plan.id, plan.files_key):
            document = check_patient(experiment, plan, recordings)
        write_json(signal_path(run, plan.id), {"format": SIGNAL_FORMAT, "inputs": key} | document)


def check_patient(
    experiment: Experiment, plan: PatientPlan, recordings: Sequence[Recording]
) -> Record:
    """The time that was checked, the findings on the patient's clock, and the notes."""
    features = experiment.features.after(experiment.preprocess, plan.patient.channels)
    cache = FrameCache(experiment.cache, experiment.source, features, plan.patient.channels)
    checked, readable, notes = lru_cache(_KEPT_CHECKS)(cache.checked), [], []
    for recording in recordings:
        try:
            size_uv = not_eeg_uv(checked(recording))
        except UserError as error:
            notes.append(f"The signal of {recording.path.name} was not checked: {error}")
        else:
            readable += [recording] if checked(recording).channels else []  # a diary has no signal
            notes += [wording.not_microvolts(recording.path.name, size_uv)] if size_uv else []
    findings, time = survey(readable, checked), merge(each.span for each in readable)
    lost = merge(span for each in findings if each.kind in LEFT_OUT for span in each.spans)
    if time and seconds(subtract(time, lost)) < len(readable):  # headers alone, for a dry run
        findings, notes = [], [wording.ALL_FLAT]
    elif lost:
        layout = experiment.window.on(features.grid(readable[0]))
        notes += _seizures_without_signal(plan, readable, layout, lost)
    return {
        "checked": time,
        "findings": [vars(each) for each in findings],
        "notes": list(dict.fromkeys([*notes, *_notes_by_recording(findings, readable)])),
    }


def training_profile(
    cache: FrameCache, recordings: Sequence[Recording], train: Spans, test: Spans
) -> Record | None:
    """What is usual in the training time, against which new EEG is held."""
    starts_s, ends_s = np.reshape([each.span for each in recordings], (-1, 2)).T
    used = np.flatnonzero(_overlap(starts_s, ends_s, train))

    def parts() -> Iterator[Checked]:
        for index in used[:: len(used) // _PROFILED + 1]:
            with suppress(UserError):
                checked = cache.checked(recordings[index])
                edges_s = starts_s[index] + checked.cell_s * np.arange(len(checked.levels) + 1)
                learnt, tested = (_overlap(edges_s[:-1], edges_s[1:], x) for x in (train, test))
                yield replace(checked, levels=checked.levels[learnt & ~tested])

    profile = Profile.of(parts(), _PROFILE_SPREAD)
    return profile.record() if profile else None


def _overlap(starts_s: np.ndarray, ends_s: np.ndarray, spans: Spans) -> np.ndarray:
    firsts_s, lasts_s = np.reshape(merge(spans), (-1, 2)).T
    begun = firsts_s.searchsorted(ends_s - TOLERANCE_S)
    return np.asarray(begun > lasts_s.searchsorted(starts_s + TOLERANCE_S))


def _notes_by_recording(findings: Sequence[Finding], recordings: Sequence[Recording]) -> list[str]:
    """Word for word those of the frames, so that the results hold each once."""
    starts_s = np.array([each.start_s for each in recordings])
    groups: dict[int, list[Finding]] = {}
    for each in findings:
        index = int(starts_s.searchsorted(each.spans[0].start_s + TOLERANCE_S))
        groups.setdefault(index, []).append(each)
    return [note for _, group in sorted(groups.items()) for note in wording.notes(group)]


def _seizures_without_signal(
    plan: PatientPlan, recordings: Sequence[Recording], layout: Layout, lost: Spans
) -> Iterator[str]:
    """Those that would not be usable if their lost windows had never been recorded."""
    for lead in plan.labels.usable:
        if not (spoilt := intersect(lead.preictal, lost)):
            continue
        near = [each for each in recordings if intersect([each.span], lead.preictal)]
        covered = [span for each in near for span in _sound_time(each, layout, lead.preictal, lost)]
        left_min = seconds(covered) / 60
        if left_min < plan.labels.protocol.min_preictal_min or not left_min:
            files = [each.path.name for each in near if intersect([each.span], spoilt)]
            recorded_min = seconds(lead.preictal) / 60
            yield wording.seizure_without_signal(
                lead.seizure.onset_s, files, left_min, recorded_min
            )


def _sound_time(
    recording: Recording, layout: Layout, spans: Spans, lost: Spans
) -> tuple[Span, ...]:
    frames = np.arange(0, layout.grid.count(recording.duration_s) - layout.reach + 1, layout.step)
    start_s = recording.start_s + frames * layout.grid.hop_s
    windows = Predictions(start_s, start_s + layout.length_s, np.zeros(len(start_s)))
    return windows.covered(windows.inside(subtract(spans, lost)))
