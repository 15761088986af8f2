"""Write a self-contained predictor."""

import sys
from collections.abc import Sequence

from seizure_lightning import cli
from seizure_lightning.files.documents import read_json
from seizure_lightning.inference.bundle import MANIFEST
from seizure_lightning.inference.exporting import export_predictor
from seizure_lightning.runs.folder import open_run


def export(
    run: str, patient: str, out: str, fold: int | None = None, onnx: bool = False
) -> cli.Output:
    """Turn a patient's part of a finished run into a predictor for new EEG.

    Args:
        patient: The patient's id.
        out: The predictor's folder.
        fold: Take this fold's model. By default one is trained on all of the patient's data.
        onnx: Also write model.onnx.
    """
    folder = export_predictor(open_run(run), patient, out, fold=fold, onnx=onnx)
    summary = f"{folder} holds the predictor. Read its MODEL_CARD.md: it is for research only."
    return cli.Output({"out": str(folder)} | read_json(folder / MANIFEST), summary)


def main(argv: Sequence[str] | None = None) -> int:
    return cli.run(lambda words: cli.call(export, words, "run"), argv)


if __name__ == "__main__":
    sys.exit(main())
