"""Seizure lists and annotations with default settings, for sources that users write."""

from collections.abc import Callable, Sequence
from datetime import timedelta
from math import inf
from pathlib import Path

from seizure_lightning.sources.clock.placing import Clock
from seizure_lightning.sources.formats.signal_file import SignalFile
from seizure_lightning.sources.marks.lists import (
    MAX_SEIZURES,
    ON_THE_CLOCK,
    read_list,
    read_seizures,
)
from seizure_lightning.sources.marks.meaning import Words
from seizure_lightning.sources.marks.reader import MarkReader
from seizure_lightning.timeline import Seizure

__all__ = ["MAX_SEIZURES", "ON_THE_CLOCK", "annotated_seizures", "listed_seizures", "read_seizures"]


def listed_seizures(
    path: Path,
    files: Sequence[SignalFile],
    starts_s: Sequence[float],
    skips: Callable[[Path], bool],
) -> tuple[list[Seizure], list[str]]:
    """The seizures of a list by file or by date, and notes on them."""
    start = files[0].start
    origin = start - timedelta(seconds=starts_s[0]) if start else None
    return read_list(path, files, Clock(starts_s, origin), skips)


def annotated_seizures(files: Sequence[SignalFile], starts_s: Sequence[float]) -> list[Seizure]:
    """The seizures that the files' own annotations mark."""
    reader = MarkReader(Words(), inf)
    for file, start_s in zip(files, starts_s, strict=True):
        reader.add_annotations(file, start_s)
    return reader.seizures("List the seizures in seizures.csv").seizures
