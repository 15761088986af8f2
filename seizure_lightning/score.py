"""Score anyone's probabilities."""

import sys
from collections.abc import Sequence
from pathlib import Path

from seizure_lightning import cli, terminal
from seizure_lightning.errors import UserError
from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.evaluation.curves import curves
from seizure_lightning.evaluation.events import Scoring
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.evaluation.scores import details, outcome_of, scores
from seizure_lightning.protocol import Protocol
from seizure_lightning.sources.seizure_list import read_seizures


def score(
    predictions: str,
    seizures: str,
    protocol: Protocol,
    alarm: AlarmRule,
    scoring: Scoring = "labelled",
) -> cli.Output:
    """Turn timed probabilities into alarms, and score them against the seizures.

    Args:
        predictions: A table with start_s, end_s and probability.
        seizures: A table with onset_s and offset_s, on the same clock.
        scoring: Over preictal and interictal windows only, or over all of them.
    """
    windows = Predictions.read(Path(predictions))
    if not len(windows):
        raise UserError(f"{predictions} has a header and no windows. Give at least one.")
    outcome = outcome_of(windows, read_seizures(Path(seizures)), protocol, alarm, scoring)
    found = scores([outcome])
    document = found | details(outcome) | {"curves": curves([outcome])}
    return cli.Output(document, terminal.scores(found))


def main(argv: Sequence[str] | None = None) -> int:
    return cli.run(lambda words: cli.call(score, words), argv)


if __name__ == "__main__":
    sys.exit(main())
