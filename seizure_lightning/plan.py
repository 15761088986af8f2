"""Seizures, labelled hours, exclusions and folds, from headers alone.

With --signal it also reads the samples, and prints what the signal check finds in each file. With
--estimate it times a few steps, and gives the hours and the disk that fit would need.
"""

import sys
from collections.abc import Sequence

from rich.console import Group
from rich.text import Text

from seizure_lightning import cli, terminal
from seizure_lightning.experiment.loading import experiment_from_command_line
from seizure_lightning.experiment.planning import plan_document, plan_experiment
from seizure_lightning.experiment.signal_plan import planned_signal, signal_tables
from seizure_lightning.wording.cost import expected_cost


def plan(argv: list[str]) -> cli.Output:
    words = [word for word in argv if word not in ("--signal", "--estimate")]
    is_timed = "--estimate" in argv
    experiment = experiment_from_command_line(
        words, "plan --estimate" if is_timed else "plan", __doc__
    )
    plans = plan_experiment(experiment)
    document = plan_document(experiment, plans)
    for planned, patient in zip(plans, document["patients"], strict=True):
        if "--signal" in argv and planned.patient.recordings:
            patient["signal"] = planned_signal(experiment, planned)
            patient["notes"] = [*patient["notes"], *patient["signal"]["notes"]]
    tables = (terminal.table(*each) for each in signal_tables(document["patients"]))
    shown = [*tables, terminal.plan(document)]
    if is_timed:
        from seizure_lightning.experiment.estimate import estimate  # it imports Lightning

        document["estimate"] = estimate(experiment, plans)
        shown.append(Text(expected_cost(document["estimate"]), "bold"))
    return cli.Output(document, Group(*shown))


def main(argv: Sequence[str] | None = None) -> int:
    return cli.run(plan, argv)


if __name__ == "__main__":
    sys.exit(main())
