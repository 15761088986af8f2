"""What happens when the alarm rule runs over one fold's windows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.evaluation.chance import Surrogates
from seizure_lightning.evaluation.predictions import Predictions, inside
from seizure_lightning.evaluation.verdict import Controls
from seizure_lightning.protocol.labels import Labels, LeadSeizure
from seizure_lightning.timeline import ALWAYS, TOLERANCE_S, Span, Spans, subtract

Scoring = Literal["labelled", "continuous"]


@dataclass(frozen=True)
class Trace:
    """One fold's scored windows and their labels. Any alarm rule can run over it."""

    labels: Labels
    seizures: Sequence[LeadSeizure]
    """The seizures that these windows should predict."""
    scoring: Scoring
    windows: Predictions
    is_preictal: np.ndarray
    is_interictal: np.ndarray
    controls: Controls | None = None
    """Test data has them; validation data does not."""

    @classmethod
    def of(
        cls,
        predictions: Predictions,
        labels: Labels,
        seizures: Sequence[LeadSeizure],
        scoring: Scoring,
        controls: Controls | None = None,
    ) -> "Trace":
        preictal = predictions.inside(span for lead in labels.leads for span in lead.zone)
        interictal = predictions.inside(labels.interictal_zones)
        if scoring == "labelled":
            scored = preictal | interictal
        else:
            scored = predictions.inside(labels.without_seizures([ALWAYS]))
        kept = slice(None) if scored.all() else scored
        return cls(
            labels, seizures, scoring, predictions[kept], preictal[kept], interictal[kept], controls
        )

    @cached_property
    def preictal(self) -> np.ndarray:
        """The probabilities of the preictal windows, sorted."""
        return np.sort(self.windows.probability[self.is_preictal])

    @cached_property
    def interictal(self) -> np.ndarray:
        probabilities = self.windows.probability[self.is_interictal]
        probabilities.sort()
        return probabilities

    @cached_property
    def covered(self) -> Spans:
        return self.windows.covered()

    @cached_property
    def warning_periods(self) -> list[Span]:
        """Of every seizure: an alarm that predicts one that does not lead is not false either."""
        return [self.labels.protocol.warning_period(each) for each in self.labels.seizures]

    @cached_property
    def false_alarm_time(self) -> Spans:
        """The scored time in which an alarm is false."""
        if self.scoring == "labelled":
            return self.windows.covered(self.is_interictal)
        return subtract(self.covered, self.warning_periods)

    def run(self, rule: AlarmRule) -> "Outcome":
        armed = rule.armed(self.windows)
        return Outcome(self, rule, armed, rule.fire(self.windows.end_s[armed]))

    def index_ranges(self, times_s: np.ndarray) -> np.ndarray:
        """For each tested seizure, the first and the stop index of `times_s` that predict it."""
        periods = [self.labels.protocol.warning_period(lead.seizure) for lead in self.seizures]
        margins = np.array([-TOLERANCE_S, TOLERANCE_S])
        return np.searchsorted(times_s, np.array(periods).reshape(-1, 2) + margins)


@dataclass(frozen=True)
class Outcome:
    """The alarms of one rule over one trace."""

    trace: Trace
    rule: AlarmRule
    armed: np.ndarray
    alarms_s: np.ndarray

    @cached_property
    def is_false(self) -> np.ndarray:
        if self.trace.scoring == "labelled":
            return self.trace.is_interictal[self.trace.windows.end_s.searchsorted(self.alarms_s)]
        return ~inside(self.alarms_s, self.alarms_s, self.trace.warning_periods)

    @cached_property
    def lead_times_s(self) -> list[float | None]:
        """For each tested seizure, the time from its first true alarm to its onset."""
        ranges = self.trace.index_ranges(self.alarms_s)
        return [
            float(lead.seizure.onset_s - self.alarms_s[first]) if first < stop else None
            for lead, (first, stop) in zip(self.trace.seizures, ranges, strict=True)
        ]

    @property
    def predicted(self) -> int:
        return sum(lead_s is not None for lead_s in self.lead_times_s)

    def after_alarms(self, minutes: float) -> list[Span]:
        return [Span(alarm_s, alarm_s + 60 * minutes) for alarm_s in self.alarms_s.tolist()]

    def surrogates(self, seed: int) -> Surrogates:
        periods = self.trace.index_ranges(self.trace.windows.end_s)
        return Surrogates.draw(self.armed, periods, self.predicted, np.random.default_rng(seed))
