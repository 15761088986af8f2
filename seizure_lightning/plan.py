"""Seizures, labelled hours, exclusions and folds, from headers alone."""

import sys
from collections.abc import Sequence

from seizure_lightning import cli, terminal
from seizure_lightning.experiment.loading import experiment_from_command_line
from seizure_lightning.experiment.planning import plan_document, plan_experiment


def plan(argv: list[str]) -> cli.Output:
    experiment = experiment_from_command_line(argv, "plan", __doc__)
    document = plan_document(experiment, plan_experiment(experiment))
    return cli.Output(document, terminal.plan(document))


def main(argv: Sequence[str] | None = None) -> int:
    return cli.run(plan, argv)


if __name__ == "__main__":
    sys.exit(main())
