"""The comparison as a W&B workspace."""

from collections.abc import Sequence
from typing import Any

from seizure_lightning.errors import UserError
from seizure_lightning.evaluation.wording import COMPARED, TITLES
from seizure_lightning.runs.folder import Run
from seizure_lightning.tracking.layout import config_key
from seizure_lightning.tracking.tracker import require_login


def build_workspace(runs: Sequence[Run], entity: str, project: str) -> Any:
    try:
        import wandb_workspaces.reports.v2 as panels
        import wandb_workspaces.workspaces as workspaces
    except ImportError as error:
        raise UserError('--wandb needs its extra: pip install ".[workspaces]".') from error

    def bars(prefix: str, by: str) -> list[Any]:
        return [
            panels.BarPlot(
                title=f"{TITLES[key]} by {by}",
                metrics=[f"{prefix}/{key}"],
                groupby=panels.Config(by),
                groupby_aggfunc="mean",
            )
            for key in COMPARED
        ]

    trade_off = [
        panels.ScatterPlot(
            title="Each run, pooled over its patients",
            x=panels.SummaryMetric("pooled/fpr_per_hour"),
            y=panels.SummaryMetric("pooled/sensitivity"),
        ),
        panels.LinePlot(
            title="Over thresholds (descriptive: test data)",
            x="operating/fpr_per_hour",
            y=["operating/sensitivity"],
        ),
    ]
    sections = {
        "Model against model": bars("mean", "model") + bars("mean", "experiment"),
        "Per patient (means over folds)": [
            *bars("test", "patient"),
            panels.WeavePanelSummaryTable(table_name="tables/patients"),
        ],
        "Sensitivity against false alarms": trade_off,
        "Division against division": bars("mean", "division"),
        "Training": [panels.LinePlot(x="epoch", y=[name]) for name in ("train/loss", "val/loss")],
    }
    if tuned := [key for run in runs for key in run.results.get("sweep", {}).get("space", ())]:
        axes = [
            panels.Config(config_key(key.replace(".init_args", ""))) for key in dict.fromkeys(tuned)
        ]
        columns: list[Any] = [
            *axes,
            panels.SummaryMetric("val/auc"),
            panels.SummaryMetric("test/auc"),
        ]
        sections["Sweeps"] = [
            panels.ParallelCoordinatesPlot(
                title="The settings that each fold chose",
                columns=[panels.ParallelCoordinatesPlotColumn(metric=each) for each in columns],
            ),
            panels.LinePlot(x="trial/number", y=["trial/objective"]),
            panels.WeavePanelSummaryTable(table_name="tables/trials"),
        ]
    groups = [run.path.resolve().name for run in runs]
    return workspaces.Workspace(
        entity=entity,
        project=project,
        name="Seizure prediction comparison",
        sections=[
            workspaces.Section(name, found, is_open=True) for name, found in sections.items()
        ],
        runset_settings=workspaces.RunsetSettings(
            filters=workspaces.And(workspaces.Metric("Group").isin(groups))
        ),
    )


def save_workspace(
    runs: Sequence[Run], entity: str | None, project: str | None, dry_run: bool
) -> dict[str, Any]:
    """With `dry_run`, build the request that saving would send, and send nothing."""
    tracking = runs[0].settings["tracking"]
    entity, project = entity or tracking["entity"], project or tracking["project"]
    workspace = build_workspace(runs, entity or "", project)
    workspace._to_model().spec.model_dump_json(by_alias=True, exclude_none=True)
    described = {"sections": {section.name: len(section.panels) for section in workspace.sections}}
    if dry_run:
        return described | {"saved": False, "url": None}
    if not entity:
        raise UserError("Give --entity: the W&B user or team that owns the project.")
    require_login("add --dry-run")
    try:
        return described | {"saved": True, "url": workspace.save().url}
    except Exception as error:  # the client, its transport and GraphQL each have their own
        raise UserError(
            f"W&B did not save the workspace in {entity}/{project}: {error}. "
            "Sync the runs first, and check the names. The page is written."
        ) from error
