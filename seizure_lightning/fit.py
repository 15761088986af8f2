"""Train and score every fold of every patient. The same command does only what is missing."""

import sys
from collections.abc import Sequence

from seizure_lightning import cli, terminal
from seizure_lightning.api import run_experiment
from seizure_lightning.experiment.experiment import experiment_from_command_line
from seizure_lightning.experiment.runner import shortfall


def fit(argv: list[str]) -> cli.Output:
    run = run_experiment(experiment_from_command_line(argv, "fit", __doc__))
    results = run.results
    return cli.Output(results, terminal.results(results, run.path), shortfall(results))


def main(argv: Sequence[str] | None = None) -> int:
    return cli.run(fit, argv)


if __name__ == "__main__":
    sys.exit(main())
