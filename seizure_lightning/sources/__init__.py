"""Where patients come from: one reader a file."""

from seizure_lightning.sources.base import Source
from seizure_lightning.sources.datasets.bids import Bids
from seizure_lightning.sources.datasets.chbmit import ChbMit
from seizure_lightning.sources.datasets.diary import Diary
from seizure_lightning.sources.datasets.features import Features
from seizure_lightning.sources.datasets.folder import Folder
from seizure_lightning.sources.datasets.kaggle import Kaggle
from seizure_lightning.sources.datasets.melbourne import Melbourne
from seizure_lightning.sources.datasets.simulated import Simulated
from seizure_lightning.sources.formats.signal_file import SignalFile
from seizure_lightning.sources.memory.raws import MneData, from_mne
from seizure_lightning.sources.memory.tables import TableData, from_dataframe
from seizure_lightning.timeline import Patient, Recording, Seizure

__all__ = [
    "Bids",
    "ChbMit",
    "Diary",
    "Features",
    "Folder",
    "Kaggle",
    "Melbourne",
    "MneData",
    "Patient",
    "Recording",
    "Seizure",
    "SignalFile",
    "Simulated",
    "Source",
    "TableData",
    "from_dataframe",
    "from_mne",
]
