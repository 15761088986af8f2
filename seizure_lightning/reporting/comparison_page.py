"""The comparison as a page, as tables to paste into a paper, and as figures."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from seizure_lightning.errors import UserError
from seizure_lightning.files.atomic import write_text
from seizure_lightning.files.markup import markdown, markdown_table
from seizure_lightning.files.tables import write_csv
from seizure_lightning.reporting.comparison import tables
from seizure_lightning.reporting.comparison_figures import curves_figure, patients_figure
from seizure_lightning.reporting.drawing import styled
from seizure_lightning.reporting.entries import clock_warnings, differences, entries_of
from seizure_lightning.reporting.gallery import Gallery, stamp_of
from seizure_lightning.reporting.latex import latex_document, latex_table
from seizure_lightning.reporting.pages import write_page
from seizure_lightning.reporting.summary import ranked
from seizure_lightning.reporting.tables import Table
from seizure_lightning.runs.folder import Run

_FIGURES = {
    "patients": (
        patients_figure,
        "Each run's scores for each patient. A dash marks the clock's AUC on that run's folds.",
    ),
    "curves": (
        curves_figure,
        "The ROC pools the test windows of all folds and patients, whose models have scales of "
        "their own. So its area is not the tables' AUC, which is a mean over folds and patients. "
        "These curves use test data, so a threshold read off them is tuned on it. Of several "
        "seeds, they are the first one's.",
    ),
}


@styled()
def compare_runs(runs: Sequence[Run], out: str | Path) -> dict[str, Any]:
    """Write `out`/index.html with its tables and figures, and return the tables' values."""
    if not runs:
        raise UserError("Give at least one run to compare.")
    out, entries = Path(out).expanduser(), entries_of(runs)
    found, warnings = tables(entries), differences(entries)
    for table in found:
        _export(out, table, warnings)
    gallery = Gallery(out, stamp_of([entry.results for entry in entries]), ("pdf", "svg"))
    drawn = (gallery.add_wide(k, text, partial(x, entries)) for k, (x, text) in _FIGURES.items())
    pictures = list(filter(None, drawn))
    captions = [(each.name, each.description) for each in pictures]
    write_text(out / "comparison.tex", latex_document(found, captions))
    clocks = clock_warnings(entries)
    write_page(
        out / "index.html",
        "comparison.html",
        tables=found,
        figures=pictures,
        warnings=warnings,
        clocks=clocks,
        entries=ranked(entries),
    )
    return {
        "page": str(out / "index.html"),
        "runs": [entry.label for entry in entries],
        "warnings": warnings + clocks,
        "verdicts": {entry.label: entry.results["verdict"] for entry in entries},
        "summary": list(map(asdict, found[0].grids)),
        "tables": {table.name: list(table.records) for table in found},
    }


def _export(out: Path, table: Table, warnings: Sequence[str]) -> None:
    caption = markdown(" ".join([f"{table.title}.", table.note, *warnings]))
    grids = (markdown_table(grid.header, grid.rows) for grid in table.grids)
    write_csv(out / f"{table.name}.csv", table.records)
    write_text(out / f"{table.name}.md", "\n\n".join([caption, *grids]) + "\n")
    write_text(out / f"{table.name}.tex", latex_table(table, warnings))
