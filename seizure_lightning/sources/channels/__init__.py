"""The rules for channels: their names, which are EEG, and which an experiment uses."""

from seizure_lightning.sources.channels.choice import BIPOLAR18, choose_channels, standard_names
from seizure_lightning.sources.channels.derivation import Recipe, common_channels, recipe, recipes
from seizure_lightning.sources.channels.spelling import on_scalp

__all__ = [
    "BIPOLAR18",
    "Recipe",
    "choose_channels",
    "common_channels",
    "on_scalp",
    "recipe",
    "recipes",
    "standard_names",
]
