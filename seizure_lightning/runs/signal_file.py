"""A patient's signal.json: what the signal check found in the recordings that the run uses."""

from collections import defaultdict
from pathlib import Path

from seizure_lightning.evaluation.equipment import Equipment
from seizure_lightning.files.atomic import read_record
from seizure_lightning.files.documents import check_format
from seizure_lightning.runs.folder import Record, Run
from seizure_lightning.timeline import Span, Spans, merge
from seizure_lightning.wording.signal import TITLES

SIGNAL_FORMAT = 1


def signal_path(run: Run, patient_id: str) -> Path:
    return run.patient_folder(patient_id) / "signal.json"


def read_signal(run: Run, patient_id: str) -> Record:
    """Its `checked` time, `findings` and `notes`. Empty for a run that has no such file."""
    path = signal_path(run, patient_id)
    if document := read_record(path):
        check_format(path, document, SIGNAL_FORMAT)
    return document or {}


def spoilt_time(run: Run, patient_id: str) -> dict[str, Spans] | None:
    """The time of each kind of finding, by its title. None if the signal was never checked."""
    if not (document := read_signal(run, patient_id)).get("checked"):
        return None
    spans: dict[str, list[Span]] = defaultdict(list)
    for finding in Equipment.of(document).findings:
        spans[finding.kind] += finding.spans
    return {title: merge(spans[kind]) for kind, title in TITLES.items() if kind in spans}
