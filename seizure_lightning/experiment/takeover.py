"""Whether a fold that an earlier release stored can be taken over as it is."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
import torch

from seizure_lightning.data.entries import revised_files
from seizure_lightning.errors import UserError
from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.experiment import fold_files, released
from seizure_lightning.experiment.fold_data import FoldData
from seizure_lightning.experiment.pipeline import FoldPipeline
from seizure_lightning.experiment.pretraining import FineTunedModel
from seizure_lightning.experiment.stages import BackboneWithHead, TrainedModel
from seizure_lightning.experiment.training_setup import TrainingSetup
from seizure_lightning.files.code import loaded_code
from seizure_lightning.files.identity import checksum
from seizure_lightning.runs.folder import Record
from seizure_lightning.runs.results import fold_scores
from seizure_lightning.training import loop
from seizure_lightning.training.checkpoints import restore
from seizure_lightning.wording.signal import missed_earlier

_OTHER_BACKBONE = "which took the model with pretraining for the one without"
_ROUNDING = 2e-3


def is_of_a_release(record: Record) -> bool:
    """True for a fold that an earlier release finished, as those recorded no stages."""
    return not record["failed"] and "stages" not in record


def doubt_of(pipeline: FoldPipeline, folder: Path, record: Record) -> str | None:
    """Why the fold in `folder` may be stale, if it may. `pipeline` is on the fold's channels."""
    why = released.doubt_of_keys(pipeline.data, pipeline.setup)
    if why and not (why == released.OWN_CODE and _is_code_as_it_was(pipeline, folder, record)):
        return why
    stages = (x for x in pipeline.stages() if isinstance(x, FineTunedModel))
    if lent := next((revised_files(x.pretrained.data.module) for x in stages), None):
        return missed_earlier(lent)
    headed = (x for x in pipeline.stages() if isinstance(x, BackboneWithHead))
    return None if all(map(_has_own_backbone, headed)) else _OTHER_BACKBONE


def with_context(pipeline: FoldPipeline, folder: Path, record: Record, marks: Record) -> Record:
    """A fold of release 0.1 gains what a verdict needs, from its stored model."""
    data, rule = pipeline.data, AlarmRule(**record["test"]["alarm"])
    context, path = _predicted(pipeline, data.context, folder, record), folder / fold_files.CONTEXT
    fold_files.write_windows(path, context, marks)
    test = Predictions.read(folder / "predictions.csv")
    found = fold_scores(data.plan, data.fold, test, context, rule, data.windowing.scoring)
    found |= {"alarm": asdict(rule), "decision": None}
    return record | {"test": found, "files": record["files"] | {path.name: checksum(path)}}


def _predicted(pipeline: FoldPipeline, data: FoldData, folder: Path, record: Record) -> Predictions:
    setup = pipeline.setup
    model = restore(TrainingSetup.made(record.get("model", setup.model)), folder / "model.ckpt")
    return loop.predict(model, data.module, "test", pipeline.alarm, setup.trainer_arguments())


def _is_code_as_it_was(pipeline: FoldPipeline, folder: Path, record: Record) -> bool:
    """No file of it is newer than the model, and it gives the stored probabilities again.

    Code that was edited while it was loaded also left the same weights under two keys.
    """
    code = [loaded_code(each) for each in released.users_code(pipeline.data, pipeline.setup)]
    trained_at = (folder / "model.ckpt").stat().st_mtime
    sums = [path.read_bytes() for path in folder.glob("stages/????????????.ckpt.sum")]
    is_older = (x.files and max(f.stat().st_mtime for f in x.files) <= trained_at for x in code)
    try:
        if not all(is_older) or len(set(sums)) < len(sums):
            return False
        stored = Predictions.read(folder / "predictions.csv")
        again = _predicted(pipeline, pipeline.data, folder, record)
    except (UserError, OSError):
        return False
    again = again[np.isin(again.end_s, stored.end_s)]
    return len(again) == len(stored) and np.allclose(
        again.probability, stored.probability, atol=_ROUNDING
    )


def _has_own_backbone(stage: BackboneWithHead) -> bool:
    """A head's key left out its backbone's, so their weights are compared."""
    assert isinstance(stage.backbone, TrainedModel)
    keys = (released.model_key(stage.data, stage.setup), stage.backbone.released_key())
    paths = [stage.data.store.find(f"{key}.ckpt") for key in keys]
    if not all(paths):
        return not stage.setup.pretrain.enabled
    whole, backbone = (torch.load(x, weights_only=True)["state_dict"] for x in paths if x)
    return all(name in whole and whole[name].equal(x) for name, x in backbone.items())
