"""Labelling and divisions: arithmetic on spans of time."""

from seizure_lightning.protocol.chronological import Chronological
from seizure_lightning.protocol.cross_patient import CrossPatient
from seizure_lightning.protocol.division import Context, Division, Fold, NoFoldsError, Split
from seizure_lightning.protocol.even import Even
from seizure_lightning.protocol.labels import Labels, Protocol
from seizure_lightning.protocol.random_windows import RandomWindows
from seizure_lightning.protocol.rolling import Rolling
from seizure_lightning.protocol.seizure_independent import SeizureIndependent
from seizure_lightning.timeline import Span

__all__ = [
    "Chronological",
    "Context",
    "CrossPatient",
    "Division",
    "Even",
    "Fold",
    "Labels",
    "NoFoldsError",
    "Protocol",
    "RandomWindows",
    "Rolling",
    "SeizureIndependent",
    "Span",
    "Split",
]
