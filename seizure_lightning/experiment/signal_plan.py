"""`plan --signal`: the check of every file, without frames and without training."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from seizure_lightning.evaluation.equipment import Equipment
from seizure_lightning.evaluation.findings import LEFT_OUT, Finding
from seizure_lightning.evaluation.windows import mean
from seizure_lightning.experiment.experiment import Experiment
from seizure_lightning.experiment.signal_check import check_patient
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.timeline import Recording, merge, seconds
from seizure_lightning.wording.signal import TITLES, plan_summary

HEADER = ("File", "Rate (Hz)", "No signal (s)", "Found")


def planned_signal(experiment: Experiment, plan: PatientPlan) -> dict[str, Any]:
    """What a run's signal.json would hold, a row for each file, and the control's AUC."""
    document = check_patient(experiment, plan, plan.patient.recordings)
    equipment, files = Equipment.of(document), dict[str, list[Recording]]()
    for recording in plan.patient.recordings:
        files.setdefault(recording.path.name, []).append(recording)
    found: dict[str, list[Finding]] = {name: [] for name in files}
    for finding in equipment.findings:
        found[finding.file] += [finding] * finding.is_plain
    return document | {
        "files": [_file(name, files[name][0], found[name], experiment) for name in files],
        "equipment_auc": mean(equipment.auc(plan, index) for index in range(len(plan.folds))),
    }


def _file(name: str, first: Recording, found: Sequence[Finding], how: Experiment) -> dict[str, Any]:
    channels: dict[str, list[str]] = {}
    for each in found:
        channels[each.kind] = list(dict.fromkeys([*channels.get(each.kind, ()), *each.channels]))
    lost = merge(span for each in found if each.kind in LEFT_OUT for span in each.spans)
    rate_hz = None if how.source.holds_features else first.rate_hz
    return {"file": name, "rate_hz": rate_hz, "spoilt_s": seconds(lost), "found": channels}


def signal_tables(
    patients: Sequence[Mapping[str, Any]],
) -> Iterator[tuple[Sequence[str], list[list[str]], str]]:
    """The header, the rows and the title of a table for each patient who has a `signal`."""
    for patient in patients:
        if signal := patient.get("signal"):
            title = plan_summary(patient["id"], signal["equipment_auc"])
            yield HEADER, list(map(_row, signal["files"])), title


def _row(file: Mapping[str, Any]) -> list[str]:
    found = (f"{TITLES[x]} ({', '.join(y)})" if y else TITLES[x] for x, y in file["found"].items())
    rate = f"{file['rate_hz']:g}" if file["rate_hz"] else ""
    return [file["file"], rate, f"{round(file['spoilt_s'], 2):g}", "; ".join(found) or "Nothing"]
