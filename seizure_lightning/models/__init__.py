"""One system a file: its network, and its LightningModule with the settings.

Every Predictor that a file in this folder defines is exported, and so has a short name in configs.
"""

from importlib import import_module
from pkgutil import iter_modules

from seizure_lightning.training.predictor import Predictor

_FOUND = {
    name: each
    for module in (import_module(f"{__name__}.{file.name}") for file in iter_modules(__path__))
    for name, each in vars(module).items()
    if isinstance(each, type) and issubclass(each, Predictor)
    if each.__module__ == module.__name__ and not name.startswith("_")
}
globals().update(_FOUND)
__all__ = sorted(_FOUND)
