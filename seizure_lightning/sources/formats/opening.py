"""Which files are recordings, and which reader opens each."""

import re
from pathlib import Path

from seizure_lightning.errors import UserError
from seizure_lightning.sources.formats.edf import EdfFile
from seizure_lightning.sources.formats.signal_file import SignalFile

_EDF = (".edf", ".bdf", ".rec")
_MNE = (
    *(".vhdr", ".ahdr", ".fif", ".fif.gz", ".set", ".gdf", ".cnt", ".mff", ".eeg", ".lay", ".cdt"),
    *(".data", ".nedf", ".nxe", ".ns3", ".mefd", ".sqd", ".con", ".ds"),
)


def find_recordings(folder: Path) -> list[Path]:
    """One path for each recording in `folder` and its subfolders."""
    found = []
    for path in sorted(folder.iterdir()):
        if path.name.startswith("."):
            continue
        if path.name.lower().endswith(_EDF + _MNE):
            found += [] if _is_companion(path) else [path]
        elif path.is_dir() and not path.is_symlink():
            found += find_recordings(path)
    return found


def _is_companion(path: Path) -> bool:
    """BrainVision's samples and the later parts of a split FIF are opened through another file."""
    if path.suffix.lower() == ".eeg":
        return any(path.with_suffix(suffix).exists() for suffix in (".vhdr", ".VHDR", ".ahdr"))
    first_part = re.sub(r"-\d+(?=\.fif$)", "", path.name)
    return first_part != path.name and path.with_name(first_part).exists()


def open_file(path: Path) -> SignalFile:
    if not path.exists():
        raise UserError(f"{path} does not exist. Check the path, and any link that it follows.")
    if path.suffix.lower() in _EDF:
        return EdfFile(path)
    from seizure_lightning.sources.formats.mne_file import MneFile  # MNE is slow to import

    return MneFile(path)
