"""Seizures, labelled hours, exclusions and folds, from headers alone.

With --signal it also reads the samples, and prints what the signal check finds in each file.
"""

import sys
from collections.abc import Sequence

from rich.console import Group

from seizure_lightning import cli, terminal
from seizure_lightning.experiment.loading import experiment_from_command_line
from seizure_lightning.experiment.planning import plan_document, plan_experiment
from seizure_lightning.experiment.signal_plan import planned_signal, signal_tables


def plan(argv: list[str]) -> cli.Output:
    words = [word for word in argv if word != "--signal"]
    experiment = experiment_from_command_line(words, "plan", __doc__)
    plans = plan_experiment(experiment)
    document = plan_document(experiment, plans)
    for planned, patient in zip(plans, document["patients"], strict=True):
        if "--signal" in argv and planned.patient.recordings:
            patient["signal"] = planned_signal(experiment, planned)
            patient["notes"] = [*patient["notes"], *patient["signal"]["notes"]]
    tables = (terminal.table(*each) for each in signal_tables(document["patients"]))
    return cli.Output(document, Group(*tables, terminal.plan(document)))


def main(argv: Sequence[str] | None = None) -> int:
    return cli.run(plan, argv)


if __name__ == "__main__":
    sys.exit(main())
