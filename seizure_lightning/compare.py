"""Tables, statistics and a page for several runs; the W&B workspace."""

import sys
from collections.abc import Sequence

from seizure_lightning import cli, terminal
from seizure_lightning.reporting.comparison_page import compare_runs
from seizure_lightning.runs.folder import open_run
from seizure_lightning.tracking.workspace import save_workspace


def compare(
    runs: list[str],
    out: str = "comparison",
    wandb: bool = False,
    dry_run: bool = False,
    entity: str | None = None,
    project: str | None = None,
) -> cli.Output:
    """Compare the folders that fit or sweep wrote.

    Args:
        out: The folder for index.html, the tables and the figures.
        wandb: Also save the comparison workspace to W&B.
        dry_run: Build and validate the workspace without saving it.
        entity: The W&B user or team; the first run's by default.
        project: The W&B project; the first run's by default.
    """
    opened = [open_run(path) for path in dict.fromkeys(runs)]
    document = compare_runs(opened, out)
    if wandb or dry_run:
        document["workspace"] = save_workspace(opened, entity, project, dry_run)
    return cli.Output(document, terminal.comparison(document))


def main(argv: Sequence[str] | None = None) -> int:
    return cli.run(lambda words: cli.call(compare, words, "runs..."), argv)


if __name__ == "__main__":
    sys.exit(main())
