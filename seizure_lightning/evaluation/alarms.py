"""The k-of-n alarm rule with a refractory period. It never sees labels."""

from dataclasses import dataclass
from math import inf

import numpy as np

from seizure_lightning.errors import require, within
from seizure_lightning.evaluation.predictions import COLUMNS, Predictions
from seizure_lightning.protocol.labels import MAX_MINUTES
from seizure_lightning.timeline import TOLERANCE_S


@dataclass(frozen=True)
class AlarmRule:
    """When probabilities become an alarm. The defaults are those of Shi and Liu (2024).

    Args:
        threshold: A window is positive at this probability or above.
        k: An alarm needs this many positive windows among the last n.
        n: The windows that the rule remembers.
        refractory_min: The least clock time between two alarms.
        max_gap_s: A longer gap between two windows empties the rule's memory.
        fpr_budget_per_hour: The false alarms an hour to allow. Each fold then sets its own
            threshold, from out-of-fold probabilities on its training time.
    """

    threshold: float = 0.5
    k: int = 4
    n: int = 5
    refractory_min: float = 30.0
    max_gap_s: float = 60.0
    fpr_budget_per_hour: float | None = None

    def __post_init__(self) -> None:
        budget = self.fpr_budget_per_hour
        require(
            within("alarm.fpr_budget_per_hour", 1 if budget is None else budget, 1e-4, 3600),
            within("alarm.threshold", self.threshold, 0, 1),
            within("alarm.k", self.k, 1, 10**6),
            within("alarm.n", self.n, 1, 10**6),
            within("alarm.refractory_min", self.refractory_min, 0, MAX_MINUTES),
            within("alarm.max_gap_s", self.max_gap_s, 0, inf),
            (
                self.k <= self.n,
                f"alarm.k ({self.k}) is more than alarm.n ({self.n}), so no alarm could fire. "
                "Lower k or raise n.",
            ),
        )

    def armed(self, windows: Predictions) -> np.ndarray:
        """True at each window where k of the last n are positive."""
        return self.votes(windows) >= self.k

    def votes(self, windows: Predictions) -> np.ndarray:
        """At each window, how many of the last n are positive."""
        total = np.zeros(len(windows) + 1, np.int32)
        (windows.probability >= self.threshold).cumsum(out=total[1:])
        gaps = windows.start_s[1:] - windows.end_s[:-1] > self.max_gap_s + TOLERANCE_S
        edges = np.concatenate([[0], gaps.nonzero()[0] + 1, [len(windows)]])
        # The running total never falls, so the later of the two cut-offs has the larger total.
        forgotten = total[edges[:-1]].repeat(edges[1:] - edges[:-1])
        older = forgotten[self.n - 1 :]
        np.maximum(older, total[: len(older)], out=older)
        return total[1:] - forgotten

    def fire(self, armed_s: np.ndarray, last_alarm_s: float = -inf) -> np.ndarray:
        """The alarm times among the times at which the rule is armed."""
        wait_s = 60 * self.refractory_min - TOLERANCE_S
        if wait_s <= 0:
            return armed_s
        alarms_s = []
        index = armed_s.searchsorted(last_alarm_s + wait_s)
        while index < len(armed_s):
            alarms_s.append(armed_s[index])
            index = max(armed_s.searchsorted(armed_s[index] + wait_s), index + 1)
        return np.array(alarms_s, np.float64)


class AlarmStream:
    """The rule over windows that arrive in pieces. Any cutting gives the same alarms."""

    def __init__(self, rule: AlarmRule) -> None:
        self.rule = rule
        self._history = Predictions.join([])
        self._last_alarm_s = -inf

    def push(self, windows: Predictions) -> np.ndarray:
        """The times of the alarms that these windows raise."""
        pairs = ((getattr(self._history, name), getattr(windows, name)) for name in COLUMNS)
        known = Predictions(*map(np.concatenate, pairs))
        armed = self.rule.armed(known)[len(self._history) :]
        alarms_s = self.rule.fire(windows.end_s[armed], self._last_alarm_s)
        self._history = known[-self.rule.n :]
        self._last_alarm_s = alarms_s[-1] if len(alarms_s) else self._last_alarm_s
        return alarms_s
