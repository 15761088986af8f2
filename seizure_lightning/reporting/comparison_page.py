"""The comparison as a page, as tables to paste into a paper, and as figures."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from seizure_lightning.errors import UserError
from seizure_lightning.files.atomic import write_bytes, write_text
from seizure_lightning.files.markup import latex_table, markdown, markdown_table
from seizure_lightning.files.tables import write_csv
from seizure_lightning.reporting.comparison import Table, tables
from seizure_lightning.reporting.drawing import data_url, new_figure, rendered, styled
from seizure_lightning.reporting.entries import (
    Entry,
    clock_warnings,
    differences,
    entries_of,
    patient_ids,
)
from seizure_lightning.reporting.pages import write_page
from seizure_lightning.reporting.score_figures import columns, draw_operating
from seizure_lightning.runs.folder import Run
from seizure_lightning.wording import display

_DRAWN = ("auc", "local_auc", "sensitivity", "fpr_per_hour")


@styled()
def compare_runs(runs: Sequence[Run], out: str | Path) -> dict[str, Any]:
    """Write `out`/index.html with its tables and figures, and return the tables' values."""
    if not runs:
        raise UserError("Give at least one run to compare.")
    out, entries = Path(out).expanduser(), entries_of(runs)
    found, warnings = tables(entries), differences(entries)
    for table in found:
        _export(out, table, warnings)
    figures = {"patients": _patients_figure(entries), "curves": _curves_figure(entries)}
    for name, figure in figures.items():
        for kind in ("svg", "pdf"):
            write_bytes(out / f"{name}.{kind}", rendered(figure, kind))
    urls = {name: data_url(figure) for name, figure in figures.items()}
    words = {
        "warnings": warnings + clock_warnings(entries),
        "verdicts": {entry.label: entry.results["verdict"] for entry in entries},
    }
    write_page(out / "index.html", "comparison.html", tables=found, figures=urls, **words)
    return {
        "page": str(out / "index.html"),
        "runs": [entry.label for entry in entries],
        **words,
        "tables": {table.name: _records(table) for table in found},
    }


def _records(table: Table) -> list[dict[str, Any]]:
    return [dict(zip(table.header, row, strict=True)) for row in table.values]


def _export(out: Path, table: Table, warnings: Sequence[str]) -> None:
    caption = " ".join([f"{table.title}.", table.note, *warnings])
    write_csv(out / f"{table.name}.csv", _records(table))
    as_markdown = markdown_table(table.header, table.text)
    write_text(out / f"{table.name}.md", f"{markdown(caption)}\n\n{as_markdown}\n")
    write_text(out / f"{table.name}.tex", latex_table(table.header, table.text, caption) + "\n")


def _legend(figure: Figure, lines: Sequence[Any], entries: Sequence[Entry]) -> None:
    labels = [f" {entry.label[:70]}" for entry in entries]  # a leading _ would hide a label
    figure.legend(lines, labels, loc="outside upper center", ncols=2)


def _patients_figure(entries: Sequence[Entry]) -> Figure:
    names = patient_ids(entries)
    figure = new_figure(6 + 0.1 * len(entries))
    for axes, key in zip(figure.subplots(len(_DRAWN), sharex=True), _DRAWN, strict=True):
        lines = []
        for entry, shift in zip(
            entries, np.linspace(-0.35, 0.35, len(entries) + 2)[1:], strict=False
        ):
            rows, at = (
                [entry.patients.get(name, {}) for name in names],
                np.arange(len(names)) + shift,
            )
            values, clock = (np.array([x.get(k) for x in rows], float) for k in (key, "clock_auc"))
            lines += axes.plot(at, values, ls="", ms=6, clip_on=False)
            if key == "auc":
                axes.scatter(at, clock, 90, "black", marker="_", lw=1, clip_on=False)
        for edge in range(1, len(names)):
            axes.axvline(edge - 0.5, color="#dddddd", lw=0.6, marker="")
        axes.set(ylabel=display.TITLES[key], xlim=(-0.5, max(len(names), 1) - 0.5))
        axes.set_ylim(0, None if key == "fpr_per_hour" else 1)
    axes.set_xticks(range(len(names)), names, rotation=45 if len(names) > 10 else 0)
    _legend(figure, lines, entries)
    return figure


def _curves_figure(entries: Sequence[Entry]) -> Figure:
    figure = new_figure(3.8 + 0.1 * len(entries))
    roc, operating = figure.subplots(1, 2)
    lines = []
    for entry in entries:
        curves = entry.run.curves
        points = columns(curves["roc"], "false_positive_rate", "true_positive_rate")
        lines += roc.plot(*points, markevery=0.2, lw=1.2)
        draw_operating(operating, curves, entry.results["pooled"], lines[-1].get_color())
    roc.set(
        title="ROC, all test windows", xlabel="False positive rate", ylabel="True positive rate"
    )
    operating.set_title("Over thresholds; each ring is the scored rule")
    _legend(figure, lines, entries)
    return figure
