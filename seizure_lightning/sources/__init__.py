"""Where patients come from: one reader a file."""

from seizure_lightning.sources.base import Source
from seizure_lightning.sources.bids import Bids
from seizure_lightning.sources.chbmit import ChbMit
from seizure_lightning.sources.features import Features
from seizure_lightning.sources.folder import Folder
from seizure_lightning.sources.kaggle import Kaggle
from seizure_lightning.sources.signal_file import SignalFile
from seizure_lightning.sources.simulated import Simulated
from seizure_lightning.timeline import Patient, Recording, Seizure

__all__ = [
    "Bids",
    "ChbMit",
    "Features",
    "Folder",
    "Kaggle",
    "Patient",
    "Recording",
    "Seizure",
    "SignalFile",
    "Simulated",
    "Source",
]
