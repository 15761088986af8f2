"""The runs in a folder, with their states, scores and sizes."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rich.filesize import decimal

from seizure_lightning import cli, terminal
from seizure_lightning.housekeeping.survey import described, folder_of_runs, runs_in, size_of
from seizure_lightning.wording import display, sentences

_SCORES = ("sensitivity", "fpr_per_hour", "above_chance")


def list(folder: str = "runs") -> cli.Output:
    """Show the runs in a folder and in its subfolders.

    Args:
        folder: The folder that fit and sweep write into.
    """
    top = folder_of_runs(folder)
    runs = runs_in(top)
    rows, size = [described(run) for run in runs], size_of(run.path.resolve() for run in runs)
    header = [
        "Run",
        "State",
        "Folds",
        "AUC",
        "Best clock",
        *(display.TITLES[key] for key in _SCORES),
        "Size",
    ]
    drawn = [terminal.table(header, (_cells(row, top) for row in rows))] if rows else []
    notes = [f"{row['run']}: {row['note']}" for row in rows if row["note"]]
    notes.append(
        f"The runs take {decimal(size)} together, as they share stages. AUCs are means over "
        "patients, of all folds' windows together where they have a *. The other scores are pooled."
        if rows
        else f"There are no runs in {top}."
    )
    document = {"folder": str(top), "runs": rows, "bytes": size}
    return cli.Output(document, terminal.page([], *drawn, notes=notes))


def _cells(row: Mapping[str, Any], top: Path) -> Sequence[str]:
    marks = ", ".join(mark for mark in ("simulated", "leaky") if row[mark])
    name = f"{Path(row['run']).relative_to(top)}{f' ({marks})' * bool(marks)}"
    folds = "" if row["folds_planned"] is None else f"{row['folds_done']}/{row['folds_planned']}"
    is_pooled = row["forecast_skill"] is not None or display.lacks_aucs(row)
    auc = display.number("auc", row["auc_pooled" if is_pooled else "auc"]) + "*" * is_pooled
    scores = (display.cell(row, key) for key in (sentences.better_clock(row), *_SCORES))
    return [name, row["state"], folds, auc, *scores, decimal(row["bytes"])]


def main(argv: Sequence[str] | None = None) -> int:
    return cli.run(lambda words: cli.call(list, words, "folder?"), argv)


if __name__ == "__main__":
    sys.exit(main())
