"""Which files are recordings, and which reader opens each."""

import re
from collections.abc import Iterator
from datetime import tzinfo
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from seizure_lightning.errors import UserError
from seizure_lightning.sources.formats.companions import with_suffixes
from seizure_lightning.sources.formats.edf import EdfFile
from seizure_lightning.sources.formats.signal_file import SignalFile

_EDF = (".edf", ".bdf", ".rec")
_AMENDED = {
    ".vhdr": "brainvision.BrainVisionFile",
    ".ahdr": "brainvision.BrainVisionFile",
    ".lay": "persyst.PersystFile",
    ".eeg": "nihon.NihonFile",
    ".set": "eeglab.EeglabFile",
    ".data": "epilepsiae.EpilepsiaeFile",
}
"""Imported when they are needed, since MNE is slow to import."""
_PLAIN_MNE = (".fif", ".fif.gz", ".gdf", ".cnt", ".nedf", ".nxe", ".ns3", ".sqd", ".con", ".ds")
_WITH_A_PACKAGE = {".mff": "mffpy", ".mefd": "pymef", ".cdt": "curryreader"}
_FOREIGN = {
    "Micromed": ".trc .vwr",
    "Nicolet": ".e",
    "Natus": ".erd .ent .etc .stc .snc",
    "Stellate": ".sig .sts",
    "Cadwell": ".ezdata .ezdataindex .arc",
    "Compumedics": ".rda .eeg4 .sdy",
    "Blackrock": ".ns1 .ns2 .ns4 .ns5 .ns6 .nev",
    "Neuralynx": ".ncs .nrd",
    "Nihon Kohden": ".m00",
    "MEF": ".mef .medd",
    "NWB": ".nwb",
    "XDF": ".xdf",
    "DICOM": ".dcm",
    "WFDB": ".hea",
    "EGI": ".raw",
    "MATLAB": ".mat",
    "HDF5": ".h5 .hdf5",
}


def is_recording(path: Path) -> bool:
    package = _WITH_A_PACKAGE.get(path.suffix.lower())
    known = path.name.lower().endswith((*_EDF, *_AMENDED, *_PLAIN_MNE))
    return known or bool(package and find_spec(package))


def how_to_convert(path: Path) -> str | None:
    """The way out for a recording in a format that we cannot read; None for any other file."""
    suffix = path.suffix.lower()
    if is_recording(path):
        return None
    if suffix in _WITH_A_PACKAGE:
        return f"MNE reads it after `pip install {_WITH_A_PACKAGE[suffix]}`"
    if suffix in (".gz", ".zip", ".7z", ".rar", ".tar", ".bz2", ".xz", ".tgz"):
        return "it is an archive: unpack any recordings in it"
    for maker, suffixes in _FOREIGN.items():
        if suffix in suffixes.split():
            return (
                f"we cannot read {maker} files: export it as EDF+ from the program that wrote it, "
                "or convert it with Neo, BioSig or FieldTrip"
            )
    return None


def entries(folder: Path) -> Iterator[Path]:
    """All below `folder`. A folder that is hidden, linked or itself a recording is one entry."""
    for path in sorted(folder.iterdir()):
        whole = path.name.startswith(".") or path.is_symlink() or is_recording(path)
        if path.is_dir() and not (whole or how_to_convert(path)):
            yield from entries(path)
        else:
            yield path


def find_recordings(folder: Path) -> list[Path]:
    """One path for each recording in `folder` and its subfolders."""
    visible = (path for path in entries(folder) if not path.name.startswith("."))
    return [path for path in visible if is_recording(path) and not _is_companion(path)]


def _is_companion(path: Path) -> bool:
    """BrainVision's samples and the later parts of a split FIF are opened through another file."""
    if path.suffix.lower() == ".eeg":
        if with_suffixes(path, (".vhdr", ".ahdr")):
            return True
        from seizure_lightning.sources.formats.brainvision import samples_file

        return path in map(samples_file, path.parent.glob("[!.]*.[vVaA][hH][dD][rR]"))
    first_part = re.sub(r"-\d+(?=\.fif$)|(?<=_split-)\d+(?=_\w+\.fif$)", _first_number, path.name)
    return first_part != path.name and path.with_name(first_part).exists()


def _first_number(number: re.Match[str]) -> str:
    return "" if number[0].startswith("-") else "1".zfill(len(number[0]))


def open_file(path: Path, zone: tzinfo | None = None, unit: str | None = None) -> SignalFile:
    """`zone` is that of the recorder's clock, and `unit` that of signals with no known one."""
    if not path.exists():
        raise UserError(f"{path} does not exist. Check the path, and any link that it follows.")
    if path.suffix.lower() in _EDF:
        return EdfFile(path, unit)
    if path.suffix.lower() != ".mat" and (way_out := how_to_convert(path)):
        raise UserError(f"{path} cannot be opened; {way_out}.")
    module, name = _AMENDED.get(path.suffix.lower(), "mne_file.MneFile").split(".")
    return getattr(import_module(f"{__package__}.{module}"), name)(path, zone, unit)
