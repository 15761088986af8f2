"""Train and score every fold of every patient. The same command does only what is missing."""

import sys
from collections.abc import Sequence

from seizure_lightning import cli, terminal
from seizure_lightning.experiment.loading import experiment_from_command_line

_DRY_RUN = "fast_dev_run: one fold went through a few batches. Nothing was scored or kept."


def fit(argv: list[str]) -> cli.Output:
    experiment = experiment_from_command_line(argv, "fit", __doc__)
    # These import Lightning, which --help must not wait for.
    from seizure_lightning.api import run_experiment
    from seizure_lightning.experiment.runner import shortfall

    run = run_experiment(experiment)
    if experiment.is_dry_run:
        return cli.Output({"fast_dev_run": True, "warnings": [_DRY_RUN]}, _DRY_RUN)
    results = run.results
    return cli.Output(results, terminal.results(results, run.path, argv), shortfall(results))


def main(argv: Sequence[str] | None = None) -> int:
    return cli.run(fit, argv)


if __name__ == "__main__":
    sys.exit(main())
