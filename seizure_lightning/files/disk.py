"""Checking for room before writing much."""

import shutil
from pathlib import Path

from seizure_lightning.errors import UserError


def check_room(folder: Path, needed_bytes: float, what: str) -> None:
    existing = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    free = shutil.disk_usage(existing).free
    if needed_bytes > free:
        raise UserError(
            f"{what} need {needed_bytes / 1e9:.2f} GB in {folder}, and the disk has "
            f"{free / 1e9:.2f} GB free. Make room, choose another disk, or use less data."
        )
