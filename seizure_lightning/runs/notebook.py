"""Runs and plans as Jupyter shows them."""

from collections.abc import Iterable, Mapping
from html import escape
from typing import Any

from seizure_lightning.files.markup import html_table
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.runs.plan_file import PLAN_HEADER, patient_document, plan_rows
from seizure_lightning.wording import display, sentences
from seizure_lightning.wording.cautions import plan_remarks


class Plans(list[PatientPlan]):
    """A plan for each patient. `warnings` stand above its table."""

    def __init__(self, plans: Iterable[PatientPlan] = (), warnings: Iterable[str] = ()) -> None:
        super().__init__(plans)
        self.warnings = list(warnings)

    def _repr_html_(self) -> str:
        patients = [patient_document(plan) for plan in self]
        table = html_table(PLAN_HEADER, plan_rows(patients))
        notes = [*plan_remarks(patients), *display.caveats({"patients": patients})]
        return _shown(self.warnings, table, notes)


def results_html(results: Mapping[str, Any]) -> str:
    columns = display.WINDOW_COLUMNS if results["leaky"] else display.EVENT_COLUMNS
    rows = [
        [x["id"], *(display.cell(x, k) for k in columns)] for x in display.summary_rows(results)
    ]
    tables = html_table(["Patient", *(display.TITLES[key] for key in columns)], rows)
    if budgets := results["pooled"]["budgets"]:
        tables += html_table(display.BUDGET_HEADER, display.budget_rows(budgets))
    above = [results["name"], *results["warnings"], results["verdict"]]
    return _shown([*above, sentences.clock_warning(results)], tables, sentences.notes(results))


def _shown(above: Iterable[str | None], tables: str, notes: Iterable[str | None]) -> str:
    """The two classes keep MathJax from reading users' dollar signs as formulas."""
    head = "".join(f"<p><b>{escape(line)}</b></p>" for line in above if line)
    foot = "".join(f"<li>{escape(line)}</li>" for line in notes if line)
    return f'<div class="tex2jax_ignore mathjax_ignore">{head}{tables}<ul>{foot}</ul></div>'
