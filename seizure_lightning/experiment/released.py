"""The keys of releases 0.1 and 0.2, which were lists written by hand.

They only serve to find what those releases stored. Nothing new goes under them, so they never
change, and `doubt_of_keys` says where they were not enough.
"""

from pathlib import Path
from typing import Any

from seizure_lightning.data.entries import revised_files
from seizure_lightning.experiment.fold_data import FoldData
from seizure_lightning.experiment.training_setup import TrainingSetup
from seizure_lightning.files.code import is_users
from seizure_lightning.files.identity import checksum, class_identity, digest
from seizure_lightning.models.custom import Custom
from seizure_lightning.training.transfer import weights_file
from seizure_lightning.wording.signal import missed_earlier

OWN_CODE = "which could take your code for an earlier version of itself"
_FOLLOWS_ALARMS = "which could reuse a training that had followed another alarm rule"


def model_key(data: FoldData, setup: TrainingSetup, *earlier: str) -> str:
    known = [_code(data, setup), setup.model["init_args"], setup.released_trainer_key]
    augment = [list(setup.augment)] if setup.augment else []
    return digest(_data_key(data), *known, *augment, *earlier)


def fold_inputs(data: FoldData, setup: TrainingSetup) -> str:
    plan, fold = data.plan, data.plan.folds[data.fold]
    parts = (fold.train, fold.val, fold.test, plan.patient.channels)
    return digest(plan.files_key, parts, _code(data, setup), *(x.files_key for x in plan.lenders))


def doubt_of_keys(data: FoldData, setup: TrainingSetup) -> str | None:
    """Why a training that is stored under these keys may be another one's, if it may."""
    if data.windowing.scoring not in ("labelled", "continuous"):
        return "which had other labels"
    if files := revised_files(data.module):
        return missed_earlier(files)
    if setup.follows_alarms:
        return _FOLLOWS_ALARMS
    return OWN_CODE if users_code(data, setup) else None


def users_code(data: FoldData, setup: TrainingSetup) -> list[Any]:
    kinds = (*setup.code, type(data.windowing.source), type(data.windowing.features))
    return list(filter(is_users, kinds))


def _data_key(data: FoldData) -> str:
    plan, fold = data.plan, data.plan.folds[data.fold]
    others = ((x, plan.others[key]) for key, x in fold.others.items())
    return digest(
        1,
        plan.files_key,
        [
            (x.train, x.val, whose.labels.preictal, whose.labels.interictal)
            for x, whose in ((fold, plan), *others)
        ],
        data.channels or plan.patient.channels,
        data.windowing.released_key,
        *(plan.patient.channels if data.windowing.preprocess.reference else ()),
    )


def _code(data: FoldData, setup: TrainingSetup) -> list[Any]:
    model = setup.made(setup.model)
    kinds = [type(model), type(data.windowing.features)]
    kinds += [model.module_class] if isinstance(model, Custom) else []
    kinds += map(type, setup.transforms())
    start = [Path(model.init_from)] if model.init_from else []
    return [
        *map(class_identity, kinds),
        *(checksum(weights_file(x)) for x in start),
        *(_code(data, member) for member in setup.members()),
    ]
