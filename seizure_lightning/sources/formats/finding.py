"""Files by the names that users give them."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path, PureWindowsPath

from seizure_lightning.errors import UserError, did_you_mean
from seizure_lightning.sources.formats.signal_file import SignalFile


def named(folder: Path, name: str) -> Path:
    """`folder / name`, in whichever letter case it has there."""
    return next(
        (each for each in sorted(folder.iterdir()) if each.name.lower() == name), folder / name
    )


def table_named(folder: Path, stem: str) -> Path | None:
    """The first of `stem`.csv, .tsv and .xlsx that `folder` holds."""
    paths = (named(folder, stem + suffix) for suffix in (".csv", ".tsv", ".xlsx"))
    return next((path for path in paths if path.exists() or path.is_symlink()), None)


def natural_order(path: Path) -> str:
    """A key by which run-2 comes before run-10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), path.as_posix())


@lru_cache(maxsize=2**14)
def _parts(path: str | Path) -> tuple[str, ...]:
    return PureWindowsPath(unicodedata.normalize("NFC", str(path)).casefold()).parts


def files_named(name: str, files: Sequence[SignalFile]) -> list[int]:
    """The files that `name` means, by path, name, stem or any part, in any letter case."""
    wanted = _parts(name)
    spellings: list[Callable[[SignalFile], bool]] = [
        lambda file: _parts(file.path)[-len(wanted) :] == wanted,
        lambda file: _parts(file.path.name) == wanted[-1:],
        lambda file: _parts(file.path.stem) == wanted[-1:],
        lambda file: any(_parts(x.name) == wanted[-1:] for x in (*file.parts(), *file.sidecars())),
    ]
    for spelling in spellings:
        if matches := [index for index, file in enumerate(files) if spelling(file)]:
            return matches
    return []


def file_named(
    name: str, files: Sequence[SignalFile], place: str, skips: Callable[[Path], bool]
) -> int | None:
    """The one file that a table names at `place`; None if it is skipped and cannot be opened."""
    matches = files_named(name, files)
    if not matches and skips(Path(name)):
        return None
    if len(matches) != 1:
        hint = did_you_mean(name, [file.path.name for file in files])
        raise UserError(
            f'{place}: "{name}" matches {len(matches)} readable recordings.{hint} '
            "Name exactly one, and save the list as UTF-8."
        )
    return matches[0]
