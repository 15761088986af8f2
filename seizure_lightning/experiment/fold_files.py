"""What a finished fold leaves in its folder."""

from dataclasses import asdict
from pathlib import Path

import numpy as np

from seizure_lightning.data.datamodule import SeizureDataModule
from seizure_lightning.data.rejection import rejected_time
from seizure_lightning.evaluation.events import Outcome
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.evaluation.scores import details, scores
from seizure_lightning.experiment.pipeline import FoldPipeline
from seizure_lightning.experiment.signal_check import training_profile
from seizure_lightning.files.atomic import link_or_copy, write_json
from seizure_lightning.files.identity import checksum
from seizure_lightning.runs.folder import RUN_FORMAT, Record
from seizure_lightning.runs.results import fold_scores

CONTEXT = "context_predictions.csv"


def write_fold(
    folder: Path, whole: FoldPipeline, beside: dict[str, FoldPipeline], marks: Record
) -> Record:
    """Write the files of the pipeline on its selected channels, and return the fold's record."""
    pipeline = whole.selected()
    model, data = pipeline.final, pipeline.data
    record: Record = {"failed": None, "channels": list(data.module.channels)}
    record["signal_profile"] = fold_profile(data.module)
    explanations = model.explanations(data)
    if pipeline.selection.enabled:
        record["selected_channels"] = list(data.channels)
        beside = beside | {"all_channels": whole}
        explanations["all_channels"] = whole.final.explanations(whole.data)
    if model.spec != pipeline.setup.model:
        record["model"] = model.spec
    if data.windowing.preprocess.reject_uv:
        record["rejected"] = rejected_time(data.module)
    validation = data.module.trace("val", pipeline.validation()).run(pipeline.rule)
    _write_outcome(folder / "val_predictions.csv", validation, marks)
    events = not marks["leaky"]
    record["val"] = scores([validation], events) | (details(validation) if events else {})
    record["val"]["alarm"] = asdict(pipeline.rule)
    record["test"] = _tested(folder, "", pipeline, marks)
    record["beside"] = {name: _tested(folder, f"_{name}", x, marks) for name, x in beside.items()}
    link_or_copy(model.checkpoint(), folder / "model.ckpt")
    write_json(folder / "explanations.json", {"format": RUN_FORMAT} | explanations)
    write_json(folder / "epochs.json", {"format": RUN_FORMAT, "epochs": model.epochs()})
    names = ["model.ckpt", "explanations.json", "epochs.json", "val_predictions.csv"]
    for suffix in ("", *(f"_{name}" for name in beside)):
        names += [f"predictions{suffix}.csv", f"context_predictions{suffix}.csv"]
    if pipeline.has_inner_folds:
        names.append("out_of_fold_predictions.csv")
        _write_out_of_fold(folder / names[-1], pipeline, marks)
    note = (record["test"]["decision"] or {}).get("note")
    notes = [*data.module.notes, *model.notes(), *([note] if note else [])]
    return record | {"notes": notes, "files": {name: checksum(folder / name) for name in names}}


def fold_profile(data: SeizureDataModule) -> Record | None:
    """Of the signal that the fold's model learnt from."""
    fold = data.fold
    return training_profile(data.cache, data.recordings, (*fold.train, *fold.val), fold.test)


def write_windows(path: Path, windows: Predictions, marks: Record, **columns: np.ndarray) -> None:
    said = {flag: np.ones(len(windows), int) for flag in ("simulated", "leaky") if marks[flag]}
    windows.write(path, **columns, **said)


def _tested(folder: Path, suffix: str, pipeline: FoldPipeline, marks: Record) -> Record:
    data, rule = pipeline.data, pipeline.rule
    outcome = data.module.trace("test", pipeline.final.predictions("test")).run(rule)
    context = pipeline.final.predictions("test", data.context)
    _write_outcome(folder / f"predictions{suffix}.csv", outcome, marks)
    write_windows(folder / f"context_predictions{suffix}.csv", context, marks)
    test, scoring = outcome.trace.windows, data.windowing.scoring
    found = fold_scores(data.plan, data.fold, test, context, rule, scoring)
    return found | {"alarm": asdict(rule), "decision": pipeline.decision()}


def _labels(outcome: Outcome) -> np.ndarray:
    return np.select([outcome.trace.is_preictal, outcome.trace.is_interictal], [1, 0], -1)


def _alarms(outcome: Outcome) -> np.ndarray:
    return np.isin(outcome.trace.windows.end_s, outcome.alarms_s).astype(int)


def _write_outcome(path: Path, outcome: Outcome, marks: Record) -> None:
    alarms = {} if marks["leaky"] else {"alarm": _alarms(outcome)}
    write_windows(path, outcome.trace.windows, marks, label=_labels(outcome), **alarms)


def _write_out_of_fold(path: Path, pipeline: FoldPipeline, marks: Record) -> None:
    outcomes = pipeline.trial_outcomes()
    parts = [outcome.trace.windows for outcome in outcomes]
    order = np.argsort(np.concatenate([part.end_s for part in parts]), kind="stable")
    columns = {
        "label": np.concatenate(list(map(_labels, outcomes)))[order],
        "alarm": np.concatenate(list(map(_alarms, outcomes)))[order],
        "inner_fold": np.repeat(np.arange(len(parts)), list(map(len, parts)))[order],
    }
    write_windows(path, Predictions.join(parts), marks, **columns)
