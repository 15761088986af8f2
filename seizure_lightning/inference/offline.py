"""Probabilities and alarms for whole recordings, a block at a time."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from seizure_lightning.errors import UserError
from seizure_lightning.evaluation.predictions import COLUMNS, Predictions
from seizure_lightning.features import Precomputed
from seizure_lightning.files.atomic import atomic
from seizure_lightning.files.tables import read_table
from seizure_lightning.inference.bundle import Bundle
from seizure_lightning.inference.decider import Decider
from seizure_lightning.inference.watch import watched_blocks
from seizure_lightning.sources import Folder, Kaggle, Source
from seizure_lightning.sources.channels import recipes
from seizure_lightning.sources.clock import in_order, start_times
from seizure_lightning.sources.datasets.features import features_recording, load_features
from seizure_lightning.sources.datasets.melbourne import Melbourne, MelbourneName
from seizure_lightning.timeline import Recording

log = logging.getLogger(__name__)


def source_for(bundle: Bundle, path: Path, **reading: Any) -> Source:
    """What reads new EEG as the training data was read. `reading` has settings of `Folder`."""
    if path.suffix.lower() == ".mat":
        is_melbourne = MelbourneName.of(path.stem) or _source_of(bundle) == Melbourne.__name__
        return Melbourne() if is_melbourne else Kaggle()
    settings: dict[str, Any] = {"assume_unit": bundle.manifest.get("assume_unit")}
    settings |= {name: value for name, value in reading.items() if value is not None}
    # Named channels are found even if they are not taken for EEG, or had another name at export.
    return Folder(channels=list(bundle.inputs), **settings)


def _source_of(bundle: Bundle) -> str:
    return str(bundle.manifest.get("trained_on", {}).get("source"))


def predict_recordings(
    bundle: Bundle, paths: Sequence[Path], out: Path, **reading: Any
) -> dict[str, Any]:
    """Write the CSV `out`, and return a summary. Times count from the first recording's start."""
    source = source_for(bundle, paths[0], **reading)
    if isinstance(bundle.features, Precomputed):
        recordings, start = _arrays(bundle, paths), None
    else:
        recordings, start = _signals(source, paths)
    if any(out.resolve() == recording.path.resolve() for recording in recordings):
        raise UserError(f"{out} is one of the recordings. Give --out another name.")
    for recording in recordings:
        way_out = "The model needs every channel that it was trained on."
        recipes(bundle.inputs, recording.channels, str(recording.path), way_out)
    decider, alarms_s, windows = Decider(bundle), [], 0
    faults: list[str] = []
    with atomic(out) as scratch, scratch.open("w", encoding="utf-8", newline="") as table:
        table.write(",".join([*COLUMNS, "alarm"]) + "\n")
        for recording in recordings:
            decider.begin_recording(recording.start_s)
            skipped, rejected = decider.skipped_windows, decider.rejected_windows
            known = len(faults)
            for frames in watched_blocks(bundle, source, recording, faults):
                *columns, alarms = decider.push(frames)
                found = Predictions(*columns)
                table.writelines(found.lines({"alarm": np.isin(found.end_s, alarms).astype(int)}))
                alarms_s += alarms.tolist()
                windows += len(found)
            for fault in faults[known:]:
                log.warning("%s", fault)
            rejected = decider.rejected_windows - rejected
            for lost, why in (
                (decider.skipped_windows - skipped - rejected, "have NaN or no signal"),
                (rejected, "go beyond preprocess.reject_uv, and can raise no alarm"),
            ):
                if lost:
                    log.warning("%s: %d windows %s.", recording.path, lost, why)
        if not windows:
            raise UserError(
                f"{recordings[0].path} and any others give no window of "
                f"{bundle.layout.length_s:g} s with sound signal. Give longer recordings."
            )
    return {
        "predictions": str(out),
        "start": start.isoformat() if start else None,
        "windows": windows,
        "skipped_windows": decider.skipped_windows,
        "rejected_windows": decider.rejected_windows,
        "alarms_s": alarms_s,
        "signal_warnings": faults,
        "warnings": bundle.manifest.get("warnings", []),
    }


def _signals(source: Source, paths: Sequence[Path]) -> tuple[Sequence[Recording], datetime | None]:
    if isinstance(source, Folder):
        patient, start = source.unlabelled(paths)
    else:  # the challenge's clips have no dates
        files = source.open_all(dict.fromkeys(paths))
        patient, start = (
            source.assemble("", files, start_times(files, [None] * len(files)), []),
            None,
        )
    for note in dict.fromkeys(patient.notes):
        log.warning("%s", note)
    return in_order(patient.recordings), start


def _arrays(bundle: Bundle, paths: Sequence[Path]) -> Sequence[Recording]:
    """Arrays have no dates, so the recordings.csv beside them places them."""
    found = [
        each
        for path in paths
        for each in (sorted(path.glob("[!.]*.npy")) if path.is_dir() else [path])
    ]
    recordings, frame_s = [], bundle.layout.grid.frame_s
    assert bundle.model.shape is not None
    for path in found:
        if load_features(path).shape[2] != bundle.model.shape.n_bins:
            raise UserError(
                f"{path} does not have the model's {bundle.model.shape.n_bins} features for each "
                "channel. Compute them as for training."
            )
        start_s, listing = 0.0, path.with_name("recordings.csv")
        if listing.exists() or len(found) > 1:
            table = read_table(listing, ["file", "start_s", "frame_s"])
            row = table.where(name == path.name for name in table.text("file"))
            starts_s, frames_s = row.numbers("start_s", "frame_s")
            if len(starts_s) != 1 or abs(frames_s[0] - frame_s) > 1e-9:
                raise UserError(f"{listing} must list {path.name} once, with frame_s {frame_s:g}.")
            start_s = starts_s[0]
        recording = features_recording(path, start_s, frame_s)
        names = bundle.manifest.get("patient_channels", ())
        if _source_of(bundle) == "TableData" and len(names) == len(recording.channels):
            recording = replace(recording, channels=tuple(names))  # the columns, in their order
        recordings.append(recording)
    if not recordings:
        raise UserError(f"{paths[0]} holds no .npy array, which this model takes. Check the path.")
    ordered = in_order(recordings)
    return [recording.shifted(-ordered[0].start_s) for recording in ordered]
