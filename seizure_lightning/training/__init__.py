"""The base of all models, the loop and the callbacks, with what they take from `data`.

Each name is imported on first use, so that planning needs neither torch nor Lightning.
"""

from importlib import import_module
from typing import Any

from seizure_lightning.old_names import moved

_HOMES = {
    "Augmentation": "training.augment",
    "Batch": "data.windows",
    "EventMetrics": "training.metrics",
    "InputShape": "data.shape",
    "Predictor": "training.predictor",
    "SeizureDataModule": "data.datamodule",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"seizure_lightning.{_HOMES[name]}"), name)
    if name == "__all__":
        return [*_HOMES, *moved("training", name)]
    if name[0].isupper():
        return moved("training", name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
