"""Free the frames and stages that no run needs."""

import sys
from collections.abc import Sequence
from pathlib import Path

from rich.filesize import decimal

from seizure_lightning import cli, terminal
from seizure_lightning.errors import UserError
from seizure_lightning.housekeeping.cleaning import Cleaning
from seizure_lightning.housekeeping.survey import folder_of_runs

_BY_HAND = (
    "No folder named frames or stages holds a result, so while nothing runs you may delete any "
    "of them yourself."
)


def clean(folder: str = "runs", delete: bool = False, cache: str | None = None) -> cli.Output:
    """Show the frames and stages that no run in a folder needs, and delete them if told to.

    Spare stages are those of a finished run that no result rests on, such as a sweep's losers.
    Spare frames are those that only deleted runs of this folder have used, those of recordings
    that have since changed, and those in a format that is no longer read. Results always stay,
    as does all that an unfinished run, or a run in another folder, has used.

    Args:
        folder: The folder that fit and sweep write into.
        delete: Delete them. Without this, nothing is changed.
        cache: The cache to clean. By default those that the runs name, or else `cache` beside
            the folder.
    """
    cleaning = Cleaning(folder_of_runs(folder), delete)
    if cache is not None and not Path(cache).expanduser().is_dir():
        raise UserError(f"{cache} is no folder. Give the one that an experiment names as `cache`.")
    caches = [Path(cache).expanduser()] if cache else cleaning.caches()
    cleaning.stages()
    for each in dict.fromkeys(map(Path.resolve, caches or [cleaning.folder / ".." / "cache"])):
        cleaning.frames(each)
    size = sum(each["bytes"] for each in cleaning.spare)
    document = {"deleted": delete, "bytes": size, "spare": cleaning.spare, "kept": cleaning.kept}
    groups = {"Deleted" if delete else "Spare": cleaning.spare, "Kept": cleaning.kept}
    tables = [
        terminal.table(
            [title, "In", "Size"], ([x["what"], x["folder"], decimal(x["bytes"])] for x in found)
        )
        for title, found in groups.items()
        if found
    ]
    said = f"Nothing was deleted. Add --delete to free {decimal(size)}; --json names each file."
    if delete or not cleaning.spare:
        said = f"Freed {decimal(size)}." if cleaning.spare else "There is nothing to free."
    notes = [said, *[_BY_HAND] * bool(cleaning.kept)]
    return cli.Output(document, terminal.page([], *tables, notes=notes))


def main(argv: Sequence[str] | None = None) -> int:
    return cli.run(lambda words: cli.call(clean, words, "folder?"), argv)


if __name__ == "__main__":
    sys.exit(main())
