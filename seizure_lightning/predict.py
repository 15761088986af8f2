"""Probabilities and alarms on new EEG, or the coming risk from a diary."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from seizure_lightning import cli, terminal
from seizure_lightning.errors import UserError
from seizure_lightning.features import History
from seizure_lightning.inference import alarm_files
from seizure_lightning.inference.bundle import load_bundle
from seizure_lightning.inference.clips import are_test_clips, load_predictors, predict_clips
from seizure_lightning.inference.forecasting import predict_diary
from seizure_lightning.inference.offline import predict_recordings
from seizure_lightning.wording.cautions import named
from seizure_lightning.wording.forecast import coming


def predict(
    recordings: list[str],
    model: str,
    out: str,
    annotations: str | None = None,
    events: str | None = None,
    device: str = "cpu",
    clips: bool = False,
    assume_unit: Literal["nV", "uV", "mV", "V"] | None = None,
    timezone: str | None = None,
    assume_gap_min: float | None = None,
    trusted: list[str] | str | None = None,
) -> cli.Output:
    """Run an exported predictor over recordings, or folders of them, of one patient.

    Test clips of Kaggle 2014 and Melbourne 2016 are known by name, and get one probability each.
    A diary's folder gets the risk of its coming hour or day.

    Args:
        model: The folder that export wrote. For clips of several subjects, a folder of those.
        out: The CSV file of probabilities, which score reads.
        annotations: Also write the alarms as MNE annotations: NAME.txt or NAME-annot.fif.
        events: Also write the alarms as a BIDS events.tsv.
        device: Where the network runs, such as cuda.
        clips: Take each file as a lone clip whatever its name, and write the table clip,preictal.
        assume_unit: The unit of signals whose own is blank or unknown; by default as in training.
        timezone: That of the recorder's clock, such as Europe/Berlin, for daylight saving.
        assume_gap_min: Where dates are missing or overlap, lay the recordings out in the order of
            their names, this far apart.
        trusted: Import paths from outside scikit-learn that the predictor may load and run.
    """
    reading = {"assume_unit": assume_unit, "timezone": timezone, "assume_gap_min": assume_gap_min}
    paths = [Path(each).expanduser() for each in recordings]
    table = Path(out).expanduser()
    if clips or are_test_clips(paths):
        if annotations or events:
            raise UserError("Lone clips raise no alarms. Leave out --annotations and --events.")
        predictors = load_predictors(Path(model).expanduser(), device, trusted or ())
        return _of_clips(predict_clips(predictors, paths, table, **reading))
    if annotations:
        alarm_files.check_annotations_path(Path(annotations))
    bundle = load_bundle(model, device, trusted=trusted or ())
    if isinstance(bundle.features, History):
        if annotations or events:
            raise UserError("A diary raises no alarms. Leave out --annotations and --events.")
        found = predict_diary(bundle, paths, table, timezone)
        page = terminal.page(found["warnings"], coming(found["forecast"]), notes=found["notes"])
        return cli.Output(found, page)
    summary = predict_recordings(bundle, paths, table, **reading)
    if annotations:
        alarm_files.write_annotations(Path(annotations), summary["alarms_s"])
    if events:
        alarm_files.write_bids_events(Path(events), summary["alarms_s"])
    line = f"{out} has {summary['windows']} windows and {len(summary['alarms_s'])} alarms."
    return cli.Output(summary, terminal.page(summary["warnings"], line))


def _of_clips(summary: dict[str, Any]) -> cli.Output:
    failed = summary["failed"]
    line = f"{summary['predictions']} has {summary['clips']} clips."
    problem = named("The table lacks clips that give no probability", list(failed))
    page = terminal.page(
        summary["warnings"], line, notes=[*failed.values(), *summary["signal_warnings"]]
    )
    return cli.Output(summary, page, problem if failed else None)


def main(argv: Sequence[str] | None = None) -> int:
    return cli.run(lambda words: cli.call(predict, words, "recordings..."), argv)


if __name__ == "__main__":
    sys.exit(main())
