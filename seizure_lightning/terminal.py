"""Tables for the terminal."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from seizure_lightning.evaluation import wording
from seizure_lightning.sources.account import brief_account

Document = Mapping[str, Any]
_MAX_CAVEATS = 40


def table(header: Sequence[str], rows: Iterable[Sequence[str]], title: str | None = None) -> Table:
    drawn = Table(title=Text(title) if title else None, title_justify="left", box=box.SIMPLE_HEAD)
    for index, name in enumerate(header):
        drawn.add_column(Text(name), justify="right" if index else "left", overflow="fold")
    for row in rows:
        drawn.add_row(*map(Text, row))
    return drawn


def page(warnings: Sequence[str], *parts: RenderableType, notes: Sequence[str] = ()) -> Group:
    shown = list(notes[:_MAX_CAVEATS])
    if len(notes) > _MAX_CAVEATS:
        shown.append(f"... and {len(notes) - _MAX_CAVEATS} more, which --json prints.")
    return Group(*(Text(line, "bold yellow") for line in warnings), *parts, *map(Text, shown))


def scores(found: Document) -> RenderableType:
    intervals = ("sensitivity", "fpr_per_hour")
    rows = [
        [
            title,
            wording.cell(found, key),
            wording.interval(found, key) if key in intervals and found[key] is not None else "",
        ]
        for key, title in wording.TITLES.items()
    ]
    return table(["Score", "Value", "95% interval"], rows)


def results(document: Document, folder: Path) -> RenderableType:
    columns = wording.WINDOW_COLUMNS if document["leaky"] else wording.EVENT_COLUMNS
    header = ["Patient", *(wording.TITLES[key] for key in columns)]
    rows = wording.summary_rows(document)
    systems = [name for name in wording.SYSTEMS if name in document["pooled"]]
    own = "Tuned" if "untuned" in systems else "Selected channels" if systems else None
    lines = []
    for row in rows:
        lines.append(
            [row["id"], *[own or ""] * bool(own), *(wording.cell(row, x) for x in columns)]
        )
        for name in systems:
            other = row.get(name, {})
            lines.append(["", wording.SYSTEMS[name], *(wording.cell(other, x) for x in columns)])
    drawn = table([header[0], *["System"] * bool(own), *header[1:]], lines, document["name"])
    report = Text(f"Report: {folder / 'report.html'}", overflow="ignore", no_wrap=True)
    return Group(page(document["warnings"], drawn, notes=wording.caveats(document)), report)


def plan(document: Document) -> RenderableType:
    patients = document["patients"]
    figures = [
        [
            patient["recorded_hours"],
            patient["seizures"],
            len(patient["lead_seizures"]),
            sum(lead["usable"] for lead in patient["lead_seizures"]),
            patient["preictal_hours"],
            patient["interictal_hours"],
            len(patient["folds"]),
        ]
        for patient in patients
    ]
    totals = [sum(column) for column in zip(*figures, strict=True)]
    names = [*(patient["id"] for patient in patients), "Total"]
    channels = [*(str(len(patient["channels"])) for patient in patients), ""]
    rows = [
        [name, *(f"{x:.1f}" if isinstance(x, float) else str(x) for x in values), count]
        for name, values, count in zip(names, [*figures, totals], channels, strict=True)
    ]
    header = ["Patient", "Hours", "Seizures", "Lead", "Usable", "Preictal h", "Interictal h"]
    size = f"The frames take about {document['cache_bytes'] / 1e9:.2f} GB in the cache."
    drawn = table([*header, "Folds", "Channels"], rows)
    accounts = [Text(line) for line in map(brief_account, patients) if line]
    return page(document["warnings"], drawn, *accounts, Text(size), notes=wording.caveats(document))


def comparison(document: Document) -> RenderableType:
    keys = {title: key for key, title in wording.TITLES.items()}
    summary = document["tables"]["summary"]
    rows = [
        [
            str(value)
            if isinstance(value, str | int)
            else wording.number(keys.get(title, ""), value)
            for title, value in row.items()
        ]
        for row in summary
    ]
    notes = [f"Page: {document['page']}"]
    if workspace := document.get("workspace"):
        notes.append(f"Workspace: {workspace['url'] or 'valid, and not saved'}")
    return page(document["warnings"], table(list(summary[0]), rows), notes=notes)
