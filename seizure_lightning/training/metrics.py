"""The one callback that scores every model."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import torch
from lightning import Callback, LightningModule, Trainer
from torchmetrics.functional.classification import binary_auroc, binary_stat_scores

from seizure_lightning.data.datamodule import Part, SeizureDataModule
from seizure_lightning.errors import UserError
from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.evaluation.events import Outcome, Scoring
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.evaluation.scores import Scores, event_counts, scores
from seizure_lightning.evaluation.windows import threshold_scores
from seizure_lightning.metrics import (
    EventSensitivity,
    FalseAlarmRate,
    TimedWindows,
    TimeInWarning,
    as_numbers,
)
from seizure_lightning.protocol.labels import Protocol
from seizure_lightning.training.predictor import diverged
from seizure_lightning.training.rows import Rows

_EVENT_SCORES = (EventSensitivity, FalseAlarmRate, TimeInWarning)
_TIMES = ("start_s", "end_s")


class EventMetrics(Callback):
    """Logs window and event scores, as val/auc, test/sensitivity, test/fpr_per_hour and so on.

    It works with any LightningModule whose validation_step and test_step return each window's
    probability, alone or under the key "probability". Afterwards `scores` and `predictions` hold
    the latest of each part. Undefined scores are not logged.

    A SeizureDataModule brings its own labels. With any other data, give `seizures`, and let each
    batch carry one patient's `start_s` and `end_s`: as keys, as attributes, or as the last two of
    a tuple such as (x, y, start_s, end_s).

    Args:
        alarm: When probabilities become an alarm.
        seizures: For data of your own, (onset_s, offset_s) pairs on the clock of the windows.
        protocol: With `seizures`, how time is labelled.
        scoring: With `seizures`, "labelled" or "continuous".
    """

    def __init__(
        self,
        alarm: AlarmRule | None = None,
        *,
        seizures: Iterable[tuple[float, float]] | None = None,
        protocol: Protocol | None = None,
        scoring: Scoring = "labelled",
    ) -> None:
        if seizures is None and (protocol or scoring != "labelled"):
            raise UserError(
                "EventMetrics takes protocol and scoring only with seizures. A SeizureDataModule "
                "has those of its experiment."
            )
        self.alarm = alarm or AlarmRule()
        self.scores: dict[str, Scores] = {}
        self.predictions: dict[str, Predictions] = {}
        self._own = None if seizures is None else FalseAlarmRate(seizures, protocol, alarm, scoring)
        self._times, self._probability = Rows(), Rows()

    def on_validation_batch_end(
        self,
        trainer: Trainer,
        pl_module: LightningModule,
        outputs: Any,
        batch: Any,
        batch_idx: int,
        dataloader_idx: int = 0,
    ) -> None:
        outputs, batch = getattr(pl_module, "_judged", (outputs, batch))  # see plain.Host
        times = _times_of(batch, outputs)
        probability = outputs.get("probability") if isinstance(outputs, Mapping) else outputs
        if not isinstance(probability, torch.Tensor) or probability.shape not in (
            (len(times),),
            (len(times), 1),
        ):
            raise UserError(
                "EventMetrics needs validation_step and test_step to return one probability for "
                'each window, as a tensor or under the key "probability".'
            )
        self._times.add(torch.from_numpy(times))
        self._probability.add(probability.float().flatten())  # on its device, so no step waits

    on_test_batch_end = on_validation_batch_end

    def on_validation_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._finish("val", trainer, pl_module)

    def on_test_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self._finish("test", trainer, pl_module)

    def _finish(self, part: Part, trainer: Trainer, module: LightningModule) -> None:
        times, probability = self._times.joined().reshape(-1, 2), self._probability.joined()
        self._times, self._probability = Rows(), Rows()
        if trainer.sanity_checking:
            return
        start_s, end_s = times.numpy().T
        own = checked_predictions(start_s, end_s, probability.cpu().numpy())
        is_shared = trainer.world_size > 1
        predictions = _of_all_processes(own, module.device) if is_shared else own
        if not len(predictions):
            return
        outcome, has_events = self._outcome(part, predictions, trainer)
        found = _window_metrics(outcome)
        if has_events and outcome.has_events:
            found |= event_counts([outcome]) | {x.key: x.of(outcome) for x in _EVENT_SCORES}
        found |= scores([outcome], has_events) if part == "test" else {}
        self.predictions[part], self.scores[part] = predictions, found
        logged = {f"{part}/{k}": float(x) for k, x in found.items() if isinstance(x, int | float)}
        module.log_dict(logged, sync_dist=is_shared)

    def _outcome(self, part: Part, windows: Predictions, trainer: Trainer) -> tuple[Outcome, bool]:
        """The alarms, and whether the windows are in the unbroken order that alarms need."""
        if self._own is not None:
            columns = (windows.start_s, windows.end_s, windows.probability)
            return self._own.outcome(Predictions.checked(*columns, "EventMetrics")), True
        data = getattr(trainer, "datamodule", None)
        if not isinstance(data, SeizureDataModule):
            raise UserError(
                "EventMetrics needs a SeizureDataModule as the Trainer's datamodule=. For data of "
                "your own, give it the seizures: EventMetrics(seizures=[(onset_s, offset_s), ...])."
            )
        return data.trace(part, windows).run(self.alarm), data.has_events


def _times_of(batch: Any, outputs: Any) -> np.ndarray:
    """A row for each window, with its start and its end."""
    found = None
    for holder in (batch, outputs):
        if isinstance(holder, Mapping) and all(name in holder for name in _TIMES):
            found = found or [holder[name] for name in _TIMES]
        elif all(hasattr(holder, name) for name in _TIMES):
            found = found or [getattr(holder, name) for name in _TIMES]
    if found is None and isinstance(batch, list | tuple) and len(batch) > 2:
        found = list(batch[-2:])
    start_s, end_s = (as_numbers(each).ravel() for each in found or ([0], [0]))
    if start_s.shape != end_s.shape or not (end_s > start_s).all():
        raise UserError(
            "EventMetrics needs each batch to carry its windows' start_s and end_s, in float64 "
            "seconds: as keys, as attributes, or as the last two of (x, y, start_s, end_s)."
        )
    return np.column_stack([start_s, end_s])


def _of_all_processes(own: Predictions, device: torch.device) -> Predictions:
    windows = TimedWindows().to(device)
    windows.update(own.probability, own.start_s, own.end_s)
    return Predictions(*windows.compute().T)


def _window_metrics(outcome: Outcome) -> Scores:
    preictal, interictal = outcome.trace.preictal, outcome.trace.interictal
    probability = torch.from_numpy(np.concatenate([preictal, interictal]))
    label = (torch.arange(len(probability)) < len(preictal)).long()
    true = false = 0
    if len(label):  # torchmetrics' own threshold would leave out a probability that equals it
        positive = (probability >= outcome.rule.threshold).long()
        true, false, *_ = binary_stat_scores(positive, label, validate_args=False).tolist()
    has_both = len(preictal) and len(interictal)
    auc = float(binary_auroc(probability, label, validate_args=False)) if has_both else None
    return threshold_scores(true, false, len(preictal), len(interictal)) | {"auc": auc}


def checked_predictions(
    start_s: np.ndarray, end_s: np.ndarray, probability: np.ndarray
) -> Predictions:
    if not np.isfinite(probability).all():
        raise diverged("the model gives NaN for probabilities")
    if ((probability < 0) | (probability > 1)).any():
        raise UserError("The model's steps return values outside 0 to 1. Return probabilities.")
    return Predictions.from_model(start_s, end_s, probability)
