"""The one callback that scores every model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from lightning import Callback, LightningModule, Trainer

from seizure_lightning.data.datamodule import Part, SeizureDataModule
from seizure_lightning.data.windows import Batch
from seizure_lightning.errors import UserError
from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.evaluation.events import Trace
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.evaluation.scores import Scores, event_counts, scores
from seizure_lightning.evaluation.windows import at_least, auc, threshold_scores
from seizure_lightning.training.predictor import diverged
from seizure_lightning.training.rows import Rows


class EventMetrics(Callback):
    """Logs window and event scores, as val/auc, test/sensitivity, test/fpr_per_hour and so on.

    It works with any LightningModule whose validation_step and test_step return each window's
    probability, alone or under the key "probability", on a SeizureDataModule. Afterwards
    `scores` and `predictions` hold the latest of each part. Undefined scores are not logged.
    """

    def __init__(self, alarm: AlarmRule | None = None) -> None:
        self.alarm = alarm or AlarmRule()
        self.scores: dict[str, Scores] = {}
        self.predictions: dict[str, Predictions] = {}
        self._times, self._probability = Rows(), Rows()

    def on_validation_batch_end(
        self,
        trainer: Trainer,
        pl_module: LightningModule,
        outputs: Any,
        batch: Batch,
        batch_idx: int,
        dataloader_idx: int = 0,
    ) -> None:
        outputs, batch = getattr(pl_module, "_judged", (outputs, batch))  # see plain.Host
        probability = outputs.get("probability") if isinstance(outputs, Mapping) else outputs
        if not isinstance(probability, torch.Tensor) or probability.shape != batch.label.shape:
            raise UserError(
                "EventMetrics needs validation_step and test_step to return one probability for "
                'each window, as a tensor or under the key "probability".'
            )
        self._times.add(torch.from_numpy(np.column_stack([batch.start_s, batch.end_s])))
        self._probability.add(probability.float())  # on its device, so that no step waits

    on_test_batch_end = on_validation_batch_end

    def on_validation_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._finish("val", trainer, pl_module)

    def on_test_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._finish("test", trainer, pl_module)

    def _finish(self, part: Part, trainer: Trainer, module: LightningModule) -> None:
        times, probability = self._times.joined(), self._probability.joined()
        self._times, self._probability = Rows(), Rows()
        if trainer.sanity_checking or not len(times):
            return
        data = getattr(trainer, "datamodule", None)
        if not isinstance(data, SeizureDataModule):
            raise UserError("EventMetrics needs a SeizureDataModule as the Trainer's datamodule=.")
        start_s, end_s = times.numpy().T
        predictions = checked_predictions(start_s, end_s, probability.cpu().numpy())
        outcome = data.trace(part, predictions).run(self.alarm)
        found = scores([outcome], data.has_events) if part == "test" else {}
        found |= event_counts([outcome]) if data.has_events and outcome.has_events else {}
        found |= self._window_metrics(outcome.trace)
        self.predictions[part], self.scores[part] = predictions, found
        module.log_dict(
            {f"{part}/{key}": float(x) for key, x in found.items() if isinstance(x, int | float)}
        )

    def _window_metrics(self, trace: Trace) -> Scores:
        classes = (trace.preictal, trace.interictal)
        true, false = (int(at_least(each, self.alarm.threshold)) for each in classes)
        return threshold_scores(true, false, *map(len, classes)) | {"auc": auc(*classes)}


def checked_predictions(
    start_s: np.ndarray, end_s: np.ndarray, probability: np.ndarray
) -> Predictions:
    if not np.isfinite(probability).all():
        raise diverged("the model gives NaN for probabilities")
    if ((probability < 0) | (probability > 1)).any():
        raise UserError("The model's steps return values outside 0 to 1. Return probabilities.")
    return Predictions.from_model(start_s, end_s, probability)
