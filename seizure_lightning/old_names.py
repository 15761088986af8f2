"""Import paths of earlier releases, and the modules that now hold their contents."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_DATASETS = ("bids", "chbmit", "features", "folder", "kaggle", "physionet", "simulated")
_FORMATS = ("edf", "edf_header", "mne_file", "signal_file")
_DATA = "buffers datamodule entries feed normaliser places rejection shape windows"
MOVED = {
    "evaluation.sentences": "wording.sentences wording.controls",
    "evaluation.wording": "wording.display",
    "experiment.combined": "experiment.averaging",
    "experiment.config": "experiment.experiment experiment.loading",
    "experiment.executors": "executors",
    "experiment.executors.local": "executors.local",
    "experiment.executors.slurm": "executors.slurm",
    "experiment.learning": "experiment.training_setup",
    "experiment.parser": "config.parser",
    "experiment.results": "runs.results",
    "experiment.run_folder": "runs.folder",
    "experiment.settings": "config.settings config.classes config.files files.dotted",
    "experiment.store": "runs.store",
    "experiment.system": "experiment.pipeline",
    "experiment.tracking": "tracking.tracker training.callbacks",
    "experiment.wandb_layout": "tracking.layout",
    "models.bls": "models.b2vit",
    "models.calibration": "training.calibration",
    "models.normaliser": "data.normaliser",
    "models.shallow": "training.classical models.logistic models.extra_trees models.svm",
    "reporting.conclusions": "wording.conclusions",
    "reporting.workspace": "tracking.workspace",
    "runs.older": "runs.rescoring",
    "training": "models",
    "training.baselines": "models",
    "training.custom": "models.custom",
    "training.epochs": "training.callbacks",
    "training.protopnet": "models.protopnet",
    "training.set_transformer": "models",
    "training.towers": "models.towers",
    "training.vit": "models",
    **{f"sources.{name}": f"sources.datasets.{name}" for name in (*_DATASETS, "synthesis")},
    **{f"sources.{name}": f"sources.formats.{name}" for name in _FORMATS},
    **{f"training.{name}": f"data.{name}" for name in _DATA.split()},
}
_MODELS_OF_TRAINING = """AdderNet AttentionGru B2ViT BViT Custom DcnnBiLstm ExtraTrees Gtn
    LogisticRegression ProtoPNet SetTransformer Svm ThreeTower TruongCnn ViT"""
_PREFIX = "seizure_lightning."


def moved(old: str, name: str) -> Any:
    """What a release had as `name` in the module `old`."""
    if old == "training" and name == "__all__":
        return _MODELS_OF_TRAINING.split()
    # Tools ask a module for names that it never had, and must not wait for Lightning's import.
    is_dunder = name.startswith("__") and name != "__all__"
    had = name in _MODELS_OF_TRAINING.split() if old == "training" else not is_dunder
    for new in MOVED[old].split() if had else ():
        if hasattr(module := import_module(_PREFIX + new), name):
            return getattr(module, name)
    raise AttributeError(f"module {_PREFIX + old!r} has no attribute {name!r}")


class _OldModules(MetaPathFinder, Loader):
    def find_spec(self, fullname: str, *_: Any) -> ModuleSpec | None:
        is_old = fullname.startswith(_PREFIX) and fullname.removeprefix(_PREFIX) in MOVED
        return ModuleSpec(fullname, self, is_package=True) if is_old else None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.removeprefix(_PREFIX)
        vars(module)["__getattr__"] = lambda name: moved(old, name)


sys.meta_path.append(_OldModules())  # last, so a module that exists is found first
