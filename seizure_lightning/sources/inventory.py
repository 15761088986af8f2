"""What became of each file in a patient's folder."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from pathlib import Path

from seizure_lightning.errors import listing
from seizure_lightning.sources.formats.opening import entries, how_to_convert, is_recording
from seizure_lightning.timeline import Item

_HARMLESS = re.compile(
    r"^[.~]|^(readme|licen[cs]e|changes|thumbs\.db|desktop\.ini)"
    r"|\.(md|json|html?|pdf|docx?|png|jpe?g|tiff?|svg|avi|mp4|mpe?g|mov|wmv|mkv|nii(\.gz)?)$",
    re.IGNORECASE,
)
_OF_SEIZURES = re.compile(r"^[^.~].*(seiz|annot|crise|anfall)|^(seiz|annot|sz|crise|anf)", re.I)
_TABLES = (".csv", ".tsv", ".txt", ".xls", ".xlsx", ".xlsm", ".ods", ".numbers")
_MOST_NAMED = 100


def used(path: Path, role: str) -> Item:
    return Item("files", str(path), True, role)


def left_out(path: Path, reason: str) -> Item:
    """A file that a source knows, and that cannot change a result."""
    return Item("files", str(path), False, reason)


def file_account(
    folder: Path, known: Iterable[Item] | None, skips: Callable[[Path], bool]
) -> tuple[list[Item], list[str]]:
    """An item for everything in `folder`, and notes on what could change a result.

    `known` are the files that the source dealt with; None if it could not describe the patient.
    """
    by_path = {os.path.abspath(item.name): item for item in known or ()}  # noqa: PTH100 - links stay
    # Such as a BIDS table that all patients share.
    above = {x.name: x for x in by_path.values() if x.used and Path(x.name).parent == folder.parent}
    items = [item._replace(name=f"../{Path(name).name}") for name, item in above.items()]
    noted = defaultdict(list)
    for path in entries(folder):
        name = path.relative_to(folder).as_posix()
        if item := by_path.get(os.path.abspath(path)):  # noqa: PTH100
            items.append(item._replace(name=name))
            continue
        reason, matters = ("source.skip names it", False) if skips(path) else _why(path)
        if known is None and matters and (path.suffix == ".mat" or not how_to_convert(path)):
            reason, matters = "the patient is excluded", False
        items.append(Item("files", name, False, reason))
        if matters:
            noted[reason].append(name)
    notes = [f"Left out: {listing(x, _MOST_NAMED)}; {reason}." for reason, x in noted.items()]
    return items, notes


def _why(path: Path) -> tuple[str, bool]:
    """The reason, and whether the file could hold signal or seizures."""
    if path.name.startswith((".", "~$")):
        return "it is hidden", False
    if _OF_SEIZURES.search(path.name) and path.suffix.lower() in (*_TABLES, ".json"):
        return "it may list seizures, but it is not the list that this source reads", True
    if _HARMLESS.search(path.name):
        return "it is no recording", False
    if way_out := how_to_convert(path):
        return way_out, True
    if is_recording(path):
        return "it is not named or placed as this source's recordings are", True
    if path.is_dir():
        return "links to folders are not followed: link the files in it instead", True
    return "it is no recording or table that this source reads", True
