"""Write every window of every fold to the CSV file --table, for a model trained elsewhere."""

import sys
from collections.abc import Sequence
from pathlib import Path

from seizure_lightning import cli, terminal
from seizure_lightning.config.parser import split_options
from seizure_lightning.errors import UserError
from seizure_lightning.experiment.loading import experiment_from_command_line
from seizure_lightning.experiment.planning import flags
from seizure_lightning.files.tables import write_csv


def folds(argv: list[str]) -> cli.Output:
    tables, rest = split_options(argv, lambda key: key == "table")
    experiment = experiment_from_command_line(rest, "folds", __doc__)
    if len(tables) != 1:
        raise UserError("Give one --table: the CSV file to write.")
    from seizure_lightning.experiment.fold_table import fold_table  # it imports Lightning

    path, table = Path(tables[0][1]).expanduser(), fold_table(experiment)
    write_csv(path, table.to_dict("records"))
    warnings = flags(experiment)["warnings"]
    line = (
        f"{path} has {len(table)} windows. Give its test and context rows a column probability, "
        "then run fit with the same settings and --model Elsewhere --model.probabilities FILE."
    )
    summary = {"table": str(path), "windows": len(table), "warnings": warnings}
    return cli.Output(summary, terminal.page(warnings, line))


def main(argv: Sequence[str] | None = None) -> int:
    return cli.run(folds, argv)


if __name__ == "__main__":
    sys.exit(main())
