"""Tables for the terminal."""

import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console, ConsoleOptions, Group, JustifyMethod, RenderableType, RenderResult
from rich.table import Table
from rich.text import Text

from seizure_lightning.files.documents import read_yaml
from seizure_lightning.files.dotted import flattened
from seizure_lightning.runs.plan_file import PLAN_HEADER, plan_rows
from seizure_lightning.sources.account import brief_account
from seizure_lightning.wording import display, sentences
from seizure_lightning.wording.cautions import plan_remarks, seizure_counts
from seizure_lightning.wording.forecast import is_forecast

Document = Mapping[str, Any]
_MAX_CAVEATS = 40
_LEFT_TO_THE_REPORT = ("false_alarms", "interictal_hours", "p_value")
"""So that the table of patients fits 80 columns."""


@dataclass(frozen=True)
class _Fitting:
    """A table that stacks its headings where they would not fit, and breaks no figure."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str | None

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        roomy = options.update_width(10_000)
        for drawn in (self._drawn(" ", 1), self._drawn("\n", 1), self._drawn("\n", 0)):
            if console.measure(drawn, options=roomy).maximum <= options.max_width:
                break
        yield drawn

    def _drawn(self, space: str, padding: int) -> Table:
        title = Text(self.title) if self.title else None
        drawn = Table(
            title=title, title_justify="left", box=box.SIMPLE_HEAD, padding=(0, 0, 0, padding)
        )
        for index, name in enumerate(self.header):
            is_figure = index > 0 and any(row[index][:1].isdigit() for row in self.rows)
            heading = Text(name.replace(" ", space))
            justify: JustifyMethod = "right" if index else "left"
            drawn.add_column(heading, justify=justify, overflow="fold", no_wrap=is_figure)
        for row in self.rows:
            drawn.add_row(*(Text(_stacked(cell, space, padding)) for cell in row))
        return drawn


def _stacked(cell: str, space: str, padding: int) -> str:
    """A figure's spread goes beneath it, and at the tightest its counts do too."""
    return re.sub(r" (?=±)" if padding else r" (?=±|\([\d./]+\)$)", space, cell)


def table(
    header: Sequence[str], rows: Iterable[Sequence[str]], title: str | None = None
) -> RenderableType:
    return _Fitting(header, list(rows), title)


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
            display.cell(found, key),
            display.interval(found, key) if key in intervals and found[key] is not None else "",
        ]
        for key, title in display.titles(found).items()
        if key != "auc_pooled" or is_forecast(found)
    ]
    drawn = table(["Score", "Value", "95% interval"], rows)
    is_whole = found.get("unscored_seizures") == []  # else the notes have the counts
    notes = [*([seizure_counts(found)] if is_whole else ()), *found.get("notes", ())]
    notes += filter(None, [sentences.rise_note(found)])
    return page(
        found.get("warnings", ()), drawn, Text(sentences.verdict(found), "bold"), notes=notes
    )


def results(document: Document, folder: Path, argv: Sequence[str] | None = None) -> RenderableType:
    """With `argv`, the arguments of `fit`, it also names the command that checks the result."""
    parts: list[RenderableType] = [_patients(document)]
    if budgets := document["pooled"]["budgets"]:
        rows = display.budget_rows(budgets)
        used = (f"{x['id']} {display.thresholds(x)}" for x in display.scored_patients(document))
        parts += [
            table(display.BUDGET_HEADER, rows, "Pooled, at each false-alarm budget"),
            Text(f"{display.BUDGET_NOTE} The thresholds as scored: {', '.join(used)}.\n"),
        ]
    parts.append(Text(document["verdict"], "bold"))
    settings = flattened(read_yaml(folder / "config.yaml"))
    if settings["model"] != "Clock" and (warning := sentences.clock_warning(document)):
        parts.append(Text(warning, "bold yellow"))
    last = [_unbroken(f"Report: {folder / 'report.html'}")]
    if argv is not None and sentences.needs_chronological_check(document, settings):
        command = shlex.join(["seizure-lightning", "fit", *argv, *sentences.CHECK_FLAGS])
        advice = "These folds trained on the future. To train on the past and score all test time:"
        last[:0] = [Text(advice), _unbroken(f"  {command}")]
    return Group(page(document["warnings"], *parts, notes=sentences.notes(document)), *last)


def _unbroken(line: str) -> Text:
    """A path or a command, which is to be copied."""
    return Text(line, overflow="ignore", no_wrap=True)


def _patients(document: Document) -> RenderableType:
    columns = [key for key in display.columns(document) if key not in _LEFT_TO_THE_REPORT]
    systems = [name for name in display.SYSTEMS if name in document["pooled"]]
    own = "Tuned" if "untuned" in systems else "Selected channels" if systems else None
    lines = []
    for row in display.summary_rows(document):
        lines.append(
            [row["id"], *[own or ""] * bool(own), *(display.cell(row, x) for x in columns)]
        )
        for name in systems:
            other = row.get(name, {})
            lines.append(["", display.SYSTEMS[name], *(display.cell(other, x) for x in columns)])
    titles = [display.title(key) for key in columns]
    return table(["Patient", *["System"] * bool(own), *titles], lines, document["name"])


def plan(document: Document) -> RenderableType:
    patients = document["patients"]
    drawn = table(PLAN_HEADER, plan_rows(patients))
    accounts = [Text(line) for line in map(brief_account, patients) if line]
    size = f"The frames take about {document['cache_bytes'] / 1e9:.2f} GB in the cache."
    remarks = map(Text, [*plan_remarks(patients), size])
    return page(document["warnings"], drawn, *accounts, *remarks, notes=display.caveats(document))


def comparison(document: Document) -> RenderableType:
    titles = {"seeds": "Over seeds", "budgets": "At each false-alarm budget"}
    shown = [  # the page has the intervals
        table(part["header"], ([cell.partition("\n")[0] for cell in row] for row in part["rows"]))
        for part in document["summary"]
    ]
    shown += [_compared(found, titles[x]) for x in titles if (found := document["tables"].get(x))]
    verdicts = [Text(f"{label}: {verdict}") for label, verdict in document["verdicts"].items()]
    notes = [f"Page: {document['page']}"]
    if workspace := document.get("workspace"):
        notes.append(f"Workspace: {workspace['url'] or 'valid, and not saved'}")
        if folds_url := workspace.get("folds_url"):
            notes.append(f"Workspace of the folds: {folds_url}")
    return page(document["warnings"], *shown, *verdicts, notes=notes)


def _compared(records: Sequence[Document], title: str | None) -> RenderableType:
    keys = {x: key for key, x in (*display.TITLES.items(), *display.BUDGET_TITLES.items())}
    rows = [
        [display.value(keys.get(heading.removesuffix(" SD"), ""), x) for heading, x in row.items()]
        for row in records
    ]
    return table(list(records[0]), rows, title)
