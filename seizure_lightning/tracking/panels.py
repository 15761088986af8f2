"""The dashboard's panels. Each shows logged numbers as they are, and averages no runs."""

from collections.abc import Sequence
from typing import Any

import wandb_workspaces.reports.v2 as panels

from seizure_lightning.tracking.entries import Entry
from seizure_lightning.tracking.layout import (
    CONTROLLED,
    OF_FORECASTS,
    PER_PATIENT,
    budget_of,
    config_key,
)
from seizure_lightning.wording.display import COMPARED, TITLES

Sections = dict[str, list[Any]]
_OVER_THRESHOLDS = "Over thresholds (descriptive: test data)"


def comparison_sections(summaries: Sequence[Entry]) -> Sections:
    """For a workspace that holds only summaries, so that a bar is one run folder."""
    logged = list(
        dict.fromkeys(key for x in summaries for key in (*x.summary, *x.content["tables"]))
    )

    def bars(title: str, keys: Sequence[str], label: str = "") -> list[Any]:
        """Nothing if no run has any of these scores, as a shuffled division has no alarms."""
        keys = [key for key in keys if key in logged]
        plot = panels.BarPlot(
            title=title,
            metrics=list(keys),
            max_runs_to_show=len(summaries),
            max_bars_to_show=len(summaries) * len(keys),
            legend_template=label + "${run:displayName}" + " ${metricName}" * (len(keys) > 1),
        )
        return [plot] if keys else []

    def table(name: str) -> list[Any]:
        return [panels.WeavePanelSummaryTable(table_name=name)] if name in logged else []

    def means_by(setting: str) -> list[Any]:
        label = f"${{config:{setting}}}: "
        return [x for key in COMPARED for x in bars(f"Mean {TITLES[key]}", [f"mean/{key}"], label)]

    answer = table("tables/verdict")
    answer += bars("AUC beside its controls, mean over patients", [f"mean/{x}" for x in CONTROLLED])
    answer += bars("Brier skill over the moving average", [f"pooled/{x}" for x in OF_FORECASTS])
    for prefix in dict.fromkeys(x.rpartition("/")[0] for x in logged if x.startswith("budgets/")):
        for key in ("sensitivity", "fpr_per_hour"):
            title = f"Test {TITLES[key]} at a budget of {budget_of(prefix)} false alarms an hour"
            answer += bars(title, [f"{prefix}/{key}"])
    for key in ("sensitivity", "fpr_per_hour"):
        answer += bars(f"Pooled {TITLES[key]} at each run's own threshold", [f"pooled/{key}"])
    per_patient = table("tables/patients")
    for key in PER_PATIENT:
        keys = [x for x in logged if x.startswith("patients/") and x.endswith(f"/{key}")]
        per_patient += bars(f"{TITLES.get(key, key)} by patient", sorted(keys))
    return {
        "The answer": answer + table("tables/budgets"),
        "Model against model": means_by("model"),
        "Per patient": per_patient,
        "Sensitivity against false alarms": _trade_off() if "curves/operating" in logged else [],
        "Division against division": means_by("division"),
    }


def _trade_off() -> list[Any]:
    """The curves come from tables, which unlike histories are replaced when a run goes on."""
    return [
        panels.ScatterPlot(
            title="Each run, pooled over its patients",
            x=panels.SummaryMetric("pooled/fpr_per_hour"),
            y=panels.SummaryMetric("pooled/sensitivity"),
        ),
        _curve("curves/operating", "fpr_per_hour", "sensitivity", _OVER_THRESHOLDS),
    ]


def _curve(table: str, x: str, y: str, title: str) -> Any:
    return panels.CustomChart(
        query={"summaryTable": {"tableKey": table}},
        chart_name="wandb/line/v0",
        chart_fields={"x": x, "y": y},
        chart_strings={"title": title},
    )


def fold_sections(entries: Sequence[Entry], tuned: Sequence[str]) -> Sections:
    """For a workspace of folds and studies. `tuned` has the keys of the sweeps' spaces."""

    def lines(x: str, y: str) -> list[Any]:
        plot = panels.LinePlot(x=x, y=[y], max_runs_to_show=len(entries))
        return [plot] if any(y in entry.content["summary"] for entry in entries) else []

    sections = {"Training": lines("epoch", "train/loss") + lines("epoch", "val/loss")}
    if any("tables/epochs" in entry.content["tables"] for entry in entries):
        sections["Training"] += [
            _curve("tables/epochs", "epoch", loss, f"{loss} of each sweep's winners")
            for loss in ("train/loss", "val/loss")
        ]
    if tuned:
        columns: list[Any] = [
            *(panels.Config(config_key(key.replace(".init_args", ""))) for key in tuned),
            panels.SummaryMetric("val/auc"),
            panels.SummaryMetric("test/auc"),
        ]
        sections["Sweeps"] = [
            panels.ParallelCoordinatesPlot(
                title="The settings that each fold chose",
                columns=[panels.ParallelCoordinatesPlotColumn(metric=each) for each in columns],
            ),
            *lines("trial/number", "trial/objective"),
            panels.WeavePanelSummaryTable(table_name="tables/trials"),
        ]
    return sections
