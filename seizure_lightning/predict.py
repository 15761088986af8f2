"""Probabilities and alarms on new EEG."""

import sys
from collections.abc import Sequence
from pathlib import Path

from seizure_lightning import cli, terminal
from seizure_lightning.inference import alarm_files
from seizure_lightning.inference.bundle import load_bundle
from seizure_lightning.inference.offline import predict_recordings


def predict(
    recordings: list[str],
    model: str,
    out: str,
    annotations: str | None = None,
    events: str | None = None,
    device: str = "cpu",
) -> cli.Output:
    """Run an exported predictor over recordings, or folders of them, of one patient.

    Args:
        model: The folder that export wrote.
        out: The CSV file of probabilities, which score reads.
        annotations: Also write the alarms as MNE annotations: NAME.txt or NAME-annot.fif.
        events: Also write the alarms as a BIDS events.tsv.
        device: Where the network runs, such as cuda.
    """
    if annotations:
        alarm_files.check_annotations_path(Path(annotations))
    paths = [Path(each).expanduser() for each in recordings]
    summary = predict_recordings(load_bundle(model, device), paths, Path(out).expanduser())
    if annotations:
        alarm_files.write_annotations(Path(annotations), summary["alarms_s"])
    if events:
        alarm_files.write_bids_events(Path(events), summary["alarms_s"])
    line = f"{out} has {summary['windows']} windows and {len(summary['alarms_s'])} alarms."
    return cli.Output(summary, terminal.page(summary["warnings"], line))


def main(argv: Sequence[str] | None = None) -> int:
    return cli.run(lambda words: cli.call(predict, words, "recordings..."), argv)


if __name__ == "__main__":
    sys.exit(main())
