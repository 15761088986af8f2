"""What happens when the alarm rule runs over one fold's windows."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Literal

import numpy as np

from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.evaluation.chance import Surrogates
from seizure_lightning.evaluation.coverage import clock_time
from seizure_lightning.evaluation.predictions import Predictions, inside
from seizure_lightning.evaluation.verdict import Controls
from seizure_lightning.protocol.forecast import ForecastLabels
from seizure_lightning.protocol.labels import Labels, LeadSeizure
from seizure_lightning.timeline import ALWAYS, TOLERANCE_S, Span, Spans, intersect, merge, subtract

Scoring = Literal["labelled", "continuous", "forecast"]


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
        if isinstance(labels, ForecastLabels):
            classes = labels.classes(predictions.end_s)
            windows, classes = predictions[classes >= 0], classes[classes >= 0]
            known = set(compress(labels.seizures, labels.is_forecast_by(windows.end_s)))
            seizures = [lead for lead in seizures if lead.seizure in known]
            return cls(labels, seizures, scoring, windows, classes == 1, classes == 0)
        preictal = predictions.inside(span for lead in labels.usable for span in lead.zone)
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
        """The scored time, in clock hours."""
        return self._clock_time(None)

    def _clock_time(self, among: np.ndarray | None) -> Spans:
        """A pause between windows counts where a window could have been scored."""
        own, labels = self.windows.covered(among), self.labels
        pauses = intersect(subtract(clock_time(self.windows, among), own), labels.recorded)
        if not pauses:
            return own
        if self.scoring == "labelled":
            pauses = intersect(pauses, labels.labelled if among is None else labels.interictal)
        return merge(own + labels.without_seizures(pauses))

    @cached_property
    def warning_periods(self) -> list[Span]:
        """Of every seizure: an alarm that predicts one that does not lead is not false either."""
        protocol, seizures, windows = self.labels.protocol, self.labels.seizures, self.windows
        from_s, to_s = (windows.start_s[0], windows.end_s[-1]) if len(windows) else (0, 0)
        first, stop = (bisect_left(seizures, (x,)) for x in (from_s, to_s + protocol.horizon_s + 1))
        return [protocol.warning_period(each) for each in seizures[first:stop]]

    @cached_property
    def false_alarm_time(self) -> Spans:
        """The scored time in which an alarm is false."""
        if self.scoring == "labelled":
            return self._clock_time(self.is_interictal)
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

    @property
    def has_events(self) -> bool:
        """A forecast is a risk and raises no alarms, unless a budget asks for them."""
        return not self.trace.labels.is_forecast or self.rule.fpr_budget_per_hour is not None

    def after_alarms(self, minutes: float) -> list[Span]:
        return [Span(alarm_s, alarm_s + 60 * minutes) for alarm_s in self.alarms_s.tolist()]

    def surrogates(self, seed: int) -> Surrogates:
        periods = self.trace.index_ranges(self.trace.windows.end_s)
        return Surrogates.draw(self.armed, periods, self.predicted, np.random.default_rng(seed))
