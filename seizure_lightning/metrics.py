"""The event scores as torchmetrics. Each gives what `score_predictions` gives for its windows."""

import logging
from collections.abc import Iterable
from math import nan
from typing import Any, ClassVar

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor
from torchmetrics import Metric

from seizure_lightning.errors import UserError
from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.evaluation.events import Outcome, Scoring
from seizure_lightning.evaluation.inputs import check_settings, checked_seizures, input_warnings
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.evaluation.scores import event_counts, outcome_of, time_in_warning
from seizure_lightning.evaluation.windows import Score
from seizure_lightning.protocol.labels import Protocol

__all__ = ["EventSensitivity", "FalseAlarmRate", "TimeInWarning"]

Values = Tensor | ArrayLike
_SAME_PROBABILITY = 0.02
"""Half precision can move a window's probability this far from one batch to another."""

log = logging.getLogger(__name__)


class TimedWindows(Metric):
    """Gathers timed probabilities over batches and processes. `compute` gives them as rows."""

    is_differentiable = False
    full_state_update = False
    windows: Any

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self.add_state("windows", default=[], dist_reduce_fx="cat")

    def update(self, probability: Values, start_s: Values, end_s: Values) -> None:
        """Add a batch, in any order. Times are seconds, and need float64 or whole numbers."""
        columns = [as_numbers(each) for each in (start_s, end_s, probability)]
        columns = [x[:, 0] if x.ndim == 2 and x.shape[1] == 1 else x for x in columns]
        if columns[0].ndim != 1 or len({each.shape for each in columns}) > 1:
            raise UserError(
                f"{type(self).__name__} needs one probability, start_s and end_s for each window, "
                f"but their shapes are {columns[2].shape}, {columns[0].shape} and "
                f"{columns[1].shape}. Of two classes, give the preictal one's probability."
            )
        if not np.isfinite(rows := np.column_stack(columns)).all():
            raise UserError(
                f"{type(self).__name__} was given a probability or a time that is NaN or "
                "infinite. Leave those windows out, or check whether training diverged."
            )
        # The bits of float64: some devices lack the type, and a cast of the model would round it.
        self.windows.append(torch.from_numpy(rows.view(np.int64)))

    def sync(self, *arguments: Any, **settings: Any) -> None:
        """Every process offers one tensor of the same kind, also one that saw no batch."""
        if isinstance(self.windows, list):
            self.windows[:] = [self._joined().to(self.device)]
        super().sync(*arguments, **settings)

    def rows(self) -> np.ndarray:
        """start_s, end_s and probability, in time order. A sampler's repeats count once."""
        rows = self._joined().numpy().view(np.float64)
        rows = rows[np.lexsort(rows.T[[2, 0, 1]])]
        steps = np.abs(np.diff(rows, axis=0, prepend=np.inf))
        return np.asarray(rows[(steps > [0, 0, _SAME_PROBABILITY]).any(axis=1)])

    def compute(self) -> Any:
        return self.rows()

    def _joined(self) -> Tensor:
        parts = self.windows if isinstance(self.windows, list) else [self.windows]
        return torch.cat([torch.empty(0, 3, dtype=torch.int64), *(part.cpu() for part in parts)])


class EventScore(TimedWindows):
    """One score of the alarms that one patient's windows raise. It is NaN where undefined.

    Args:
        seizures: (onset_s, offset_s) pairs, on the clock of the windows.
        protocol: How time is labelled.
        alarm: When probabilities become an alarm.
        scoring: "labelled" or "continuous".
    """

    key: ClassVar[str]
    """Its name among the scores of a run."""

    def __init__(
        self,
        seizures: Iterable[tuple[float, float]],
        protocol: Protocol | None = None,
        alarm: AlarmRule | None = None,
        scoring: Scoring = "labelled",
        **settings: Any,
    ) -> None:
        super().__init__(**settings)
        self.seizures = checked_seizures(seizures)
        self.protocol, self.alarm = protocol or Protocol(), alarm or AlarmRule()
        self.scoring = scoring
        check_settings(self.alarm, scoring)
        if scoring == "forecast":
            raise UserError(
                f"{type(self).__name__} scores alarms, and a forecast raises none. Set scoring to "
                '"continuous", or call score_predictions.'
            )
        self._warned, self._is_of_one_batch = False, False

    @classmethod
    def of(cls, outcome: Outcome) -> Score:
        score: Score = event_counts([outcome])[cls.key]
        return score

    def outcome(self, windows: Predictions) -> Outcome:
        """The alarms over these windows. The first doubts about them are logged."""
        outcome = outcome_of(windows, self.seizures, self.protocol, self.alarm, self.scoring)
        if not self._warned and not self._is_of_one_batch:
            for warning in input_warnings(outcome, f"the seizures of {type(self).__name__}"):
                log.warning("%s", warning)
                self._warned = True
        return outcome

    def forward(self, *arguments: Any, **named: Any) -> Any:
        """Adds a batch, and gives its own score, which means little. Log the metric, not this."""
        self._is_of_one_batch = True
        try:
            return super().forward(*arguments, **named)
        finally:
            self._is_of_one_batch = False

    def compute(self) -> Tensor:
        start_s, end_s, probability = self.rows().T
        windows = Predictions.checked(start_s, end_s, probability, type(self).__name__)
        score = self.of(self.outcome(windows))
        return torch.tensor(nan if score is None else score, device=self.device)


class EventSensitivity(EventScore):
    """The share of the usable seizures that an alarm predicts."""

    key = "sensitivity"
    higher_is_better = True


class FalseAlarmRate(EventScore):
    """False alarms an hour."""

    key = "fpr_per_hour"
    higher_is_better = False


class TimeInWarning(EventScore):
    """The share of the scored time that lies within SPH + SOP after an alarm."""

    key = "time_in_warning"
    higher_is_better = False

    @classmethod
    def of(cls, outcome: Outcome) -> Score:
        return time_in_warning([outcome])


def as_numbers(values: Values) -> np.ndarray:
    """As float64 in main memory, with at least one axis."""
    if isinstance(values, Tensor):
        values = values.detach().cpu().double().numpy()
    return np.atleast_1d(np.asarray(values, np.float64))
