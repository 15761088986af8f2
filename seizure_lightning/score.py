"""Score anyone's probabilities."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from seizure_lightning import cli, terminal
from seizure_lightning.errors import UserError
from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.evaluation.challenge import holds_clips, score_clips
from seizure_lightning.evaluation.curves import curves
from seizure_lightning.evaluation.events import Scoring
from seizure_lightning.evaluation.inputs import checked_spans
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.evaluation.scores import outcome_of, whole_result
from seizure_lightning.files.tables import read_numbers
from seizure_lightning.protocol import Protocol
from seizure_lightning.sources.marks.list_rows import Whose
from seizure_lightning.sources.marks.lists import read_clock_list
from seizure_lightning.wording import display


def score(
    predictions: str,
    seizures: str | None,
    protocol: Protocol,
    alarm: AlarmRule,
    scoring: Scoring = "labelled",
    answers: str | None = None,
    observed: str | None = None,
) -> cli.Output:
    """Turn timed probabilities into alarms, and score them against the seizures.

    Args:
        predictions: A table with start_s, end_s and probability; or with clip and preictal.
        seizures: A table with onset_s and offset_s, on the same clock.
        scoring: Over preictal and interictal windows only, over all of them, or as forecasts.
        answers: In place of seizures, the Kaggle challenge's answer key: clip and preictal.
        observed: With forecast scoring, a table with start_s and end_s of the time that was
            watched; by default that of the windows.
    """
    truth = answers or seizures
    if not truth or (answers and seizures):
        raise UserError("Give either --seizures for timed probabilities, or --answers for clips.")
    if answers:
        return _of_clips(score_clips(Path(predictions), Path(answers)))
    try:
        windows = Predictions.read(Path(predictions))
    except UserError:
        if not holds_clips(Path(predictions)):
            raise
        return _of_clips(score_clips(Path(predictions), Path(truth)))
    if not len(windows):
        raise UserError(f"{predictions} has a header and no windows. Give at least one.")
    watched = None
    if observed:
        pairs = zip(*read_numbers(Path(observed), ("start_s", "end_s")), strict=True)
        watched = checked_spans(pairs, observed)
    listed, notes = read_clock_list(Path(truth), Whose())
    outcome = outcome_of(windows, listed, protocol, alarm, scoring, watched)
    found = whole_result(outcome, truth)
    found["notes"] += notes
    return cli.Output(found | {"curves": curves([outcome])}, terminal.scores(found))


def _of_clips(document: dict[str, Any]) -> cli.Output:
    counts = ("clips", "preictal_clips", "missing_clips")
    rows = [
        [row["id"], display.cell(row, "auc"), *(str(row[key]) for key in counts)]
        for row in (*document["subjects"], {"id": "Pooled"} | document["pooled"])
    ]
    table = terminal.table(["Subject", "AUC", "Clips", "Preictal", "Missing"], rows)
    return cli.Output(document, terminal.page(document["warnings"], table))


def main(argv: Sequence[str] | None = None) -> int:
    return cli.run(lambda words: cli.call(score, words), argv)


if __name__ == "__main__":
    sys.exit(main())
