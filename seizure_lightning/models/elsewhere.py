"""A model that was trained outside this package, and is known only by its probabilities."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from torch import Tensor, nn

from seizure_lightning.data.shape import InputShape
from seizure_lightning.errors import UserError
from seizure_lightning.training.predictor import Predictor

NO_MODEL = (
    "This run holds only the probabilities of a model that was trained elsewhere, so there is no "
    "model to load or export."
)


class _Nothing(nn.Module):
    def forward(self, x: Tensor) -> Tensor:
        return x.new_zeros(len(x), 2)


@dataclass(eq=False, repr=False, kw_only=True)
class Elsewhere(Predictor):
    """Scores the probabilities of a model that you trained on the table that `folds` writes.

    Args:
        probabilities: A table with patient, fold, start_s, end_s and probability, and a row for
            each of that table's test and context windows.
    """

    probabilities: str = ""

    accepts = ("spectrogram", "features", "waveform")
    trains_in_epochs = False
    keeps_prevalence = True  # a forecast is scored as it was handed back

    def check_settings(self) -> None:
        if not Path(self.probabilities).is_file():
            raise UserError(
                f'model.probabilities is "{self.probabilities}", which is no file. Give the test '
                "and context rows of the table that folds writes, with a column probability."
            )

    def make_network(self, shape: InputShape) -> nn.Module:
        return _Nothing()

    def prepare(self, data: Any) -> None:
        raise UserError(NO_MODEL)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        raise UserError(NO_MODEL)
