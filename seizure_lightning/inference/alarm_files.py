"""Alarms as MNE annotations and as BIDS events."""

from collections.abc import Sequence
from pathlib import Path

from seizure_lightning.errors import UserError
from seizure_lightning.files.atomic import atomic, write_text

_LABEL = "alarm"
"""Not "seizure ...", which readers of seizure annotations, ours included, would take for one."""


def check_annotations_path(path: Path) -> None:
    if path.suffix != ".txt" and not path.name.endswith(("-annot.fif", "_annot.fif")):
        raise UserError(f"MNE knows annotations by name: end {path} with .txt or -annot.fif.")


def write_annotations(path: Path, alarms_s: Sequence[float]) -> None:
    """Onsets count from the first recording's first sample."""
    import mne  # slow to import

    annotations = mne.Annotations(list(alarms_s), 0.0, _LABEL)
    with atomic(path) as scratch:
        named = scratch.with_name(f"{scratch.name}-{path.name}")  # MNE chooses a format by name
        try:
            annotations.save(named, verbose="error")
            named.replace(scratch)
        finally:
            named.unlink(missing_ok=True)


def write_bids_events(path: Path, alarms_s: Sequence[float]) -> None:
    rows = "".join(f"{alarm_s!r}\t0\t{_LABEL}\n" for alarm_s in alarms_s)
    write_text(path, f"onset\tduration\ttrial_type\n{rows}")
