"""Tune settings without test data, then score the test data once, with the winner."""

import sys
from collections.abc import Sequence

from seizure_lightning import cli, terminal
from seizure_lightning.api import run_sweep
from seizure_lightning.experiment.runner import shortfall
from seizure_lightning.tuning.config import sweep_from_command_line


def sweep(argv: list[str]) -> cli.Output:
    run = run_sweep(sweep_from_command_line(argv, __doc__))
    results = run.results
    return cli.Output(results, terminal.results(results, run.path), shortfall(results))


def main(argv: Sequence[str] | None = None) -> int:
    return cli.run(sweep, argv)


if __name__ == "__main__":
    sys.exit(main())
