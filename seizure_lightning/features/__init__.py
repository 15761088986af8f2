"""Extractors that turn signal into frames, and the cache that keeps them."""

from seizure_lightning.features.band_power import BandPower
from seizure_lightning.features.connectivity import Connectivity
from seizure_lightning.features.extractor import Extractor, SignalExtractor
from seizure_lightning.features.function import Function
from seizure_lightning.features.history import History
from seizure_lightning.features.precomputed import Precomputed
from seizure_lightning.features.preprocess import Preprocess
from seizure_lightning.features.raw import Raw
from seizure_lightning.features.stft import Stft
from seizure_lightning.features.window import Window

__all__ = [
    "BandPower",
    "Connectivity",
    "Extractor",
    "Function",
    "History",
    "Precomputed",
    "Preprocess",
    "Raw",
    "SignalExtractor",
    "Stft",
    "Window",
]
