"""The comparison in W&B. A workspace's panels all see the same runs, so there are two."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

from seizure_lightning.errors import UserError
from seizure_lightning.runs.folder import Run
from seizure_lightning.tracking.entries import Entries, Entry, with_seeds
from seizure_lightning.tracking.sender import sync_command, was_sent
from seizure_lightning.tracking.tracker import require_login

log = logging.getLogger(__name__)


def build_workspace(runs: Sequence[Run], entity: str, project: str) -> Any:
    """The scores, from one W&B run for each run folder."""
    _require_extra()
    from seizure_lightning.tracking.panels import comparison_sections

    summaries = [Entries(run).summary() for run in runs]
    sections = comparison_sections(summaries)
    return _workspace("Seizure prediction comparison", sections, summaries, entity, project)


def build_fold_workspace(runs: Sequence[Run], entity: str, project: str) -> Any:
    """The training curves and the trials."""
    _require_extra()
    from seizure_lightning.tracking.panels import fold_sections

    found = [x for run in runs for each in with_seeds(run) for x in Entries(each).finished()]
    entries = [entry for entry in found if entry.job_type != "summary"]
    tuned = [key for run in runs for key in run.results.get("sweep", {}).get("space", ())]
    sections = fold_sections(entries, list(dict.fromkeys(tuned)))
    return _workspace("Seizure prediction folds", sections, entries, entity, project)


def _require_extra() -> None:
    try:
        import wandb_workspaces  # noqa: F401
    except ImportError as error:
        raise UserError('--wandb needs its extra: pip install ".[workspaces]".') from error


def _workspace(
    name: str, sections: Mapping[str, list[Any]], shown: Sequence[Entry], entity: str, project: str
) -> Any:
    import wandb_workspaces.workspaces as spec

    filters = [
        spec.Metric("Group").isin(list(dict.fromkeys(x.naming["group"] for x in shown))),
        spec.Metric("JobType").isin(list(dict.fromkeys(x.job_type for x in shown))),
        # Neither a withdrawn run nor an earlier release's, which may be one of several copies.
        spec.Config("current") == True,  # noqa: E712
    ]
    return spec.Workspace(
        entity=entity,
        project=project,
        name=name,
        sections=[spec.Section(key, x, is_open=True) for key, x in sections.items() if x],
        settings=spec.WorkspaceSettings(max_runs=max(len(shown), 1)),
        runset_settings=spec.RunsetSettings(
            filters=spec.And(*filters), order=[spec.Ordering(spec.Metric("Name"))]
        ),
    )


def save_workspace(
    runs: Sequence[Run], entity: str | None, project: str | None, dry_run: bool
) -> dict[str, Any]:
    """With `dry_run`, build the requests that saving would send, and send nothing."""
    tracking = runs[0].settings["tracking"]
    entity, project = entity or tracking["entity"], project or tracking["project"]
    _require_distinct(runs)
    scores = build_workspace(runs, entity or "", project)
    folds = build_fold_workspace(runs, entity or "", project)
    for workspace in (scores, folds):
        workspace._to_model().spec.model_dump_json(by_alias=True, exclude_none=True)
    unsent = [str(run.path) for run in runs if not was_sent(run, Entries(run).summary(), project)]
    described = {
        "sections": {x.name: len(x.panels) for x in (*scores.sections, *folds.sections)},
        "unsent": unsent,
    }
    if dry_run:
        return described | {"saved": False, "url": None, "folds_url": None}
    if not entity:
        raise UserError("Give --entity: the W&B user or team that owns the project.")
    require_login("add --dry-run")
    if unsent:
        log.warning(
            "W&B may lack these runs, or hold older scores. Send them with: %s",
            sync_command(*unsent, "--entity", entity, "--project", project),
        )
    try:
        urls = {"url": scores.save().url, "folds_url": folds.save().url if folds.sections else None}
    except Exception as error:  # the client, its transport and GraphQL each have their own
        raise UserError(
            f"W&B did not save the workspace in {entity}/{project}: {error}. "
            "Sync the runs first, and check the names. The page is written."
        ) from error
    return described | {"saved": True} | urls


def _require_distinct(runs: Sequence[Run]) -> None:
    paths = {run.path.resolve() for run in runs}
    for path in paths:
        if twins := [other for other in paths if other.name == path.name and other != path]:
            raise UserError(
                f"W&B knows a run by its folder's name, which {path} and {twins[0]} share. Rename "
                "one and sync both. The page is written."
            )
