"""Scoring 1,000 hours at one window a second."""

from collections import deque
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import signal, special
from sklearn.metrics import roc_auc_score

from benchmarks.timing import Row, faster, medians
from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.evaluation.scores import score_predictions
from seizure_lightning.protocol import Protocol

PROTOCOL, RULE = Protocol(sph_min=3, interictal_gap_min=60), AlarmRule(k=240, n=240)
SEIZURES = [(3600.0 * hour, 3600.0 * hour + 60) for hour in range(5, 1000, 25)]


def obvious(windows: list[list[float]]) -> tuple[int, int, float]:
    """Seizures predicted, false alarms and AUC. It does none of our other scores."""
    history: deque[bool] = deque(maxlen=RULE.n)
    alarms, false_alarms, previous_end = [-np.inf], 0, -np.inf
    labels, probabilities = [], []
    for start, end, probability in windows:
        preictal, interictal = False, True
        for onset, offset in SEIZURES:
            if end > onset - 3600 and start < offset + 3600:
                preictal, interictal = onset - 1980 <= start and end <= onset - 180, False
                break
        if not preictal and not interictal:
            continue
        labels.append(preictal)
        probabilities.append(probability)
        if start - previous_end > RULE.max_gap_s:
            history.clear()
        previous_end = end
        history.append(probability >= RULE.threshold)
        if end - alarms[-1] >= 1800 and sum(history) >= RULE.k:
            alarms.append(end)
            false_alarms += interictal
    predicted = sum(any(180 <= onset - at <= 1980 for at in alarms) for onset, _ in SEIZURES)
    return predicted, false_alarms, roc_auc_score(labels, probabilities)


def scoring(folder: Path) -> Iterator[Row]:
    start = np.arange(1000 * 3600.0)
    wander = signal.lfilter([0.05], [1, -0.999], np.random.default_rng(0).normal(size=len(start)))
    end, probability = start + 38, special.expit(wander - 1)
    rows = np.stack([start, end, probability], axis=1).tolist()
    found: dict[str, tuple[float, ...]] = {}

    def ours() -> None:
        scores = score_predictions(start, end, probability, SEIZURES, protocol=PROTOCOL, alarm=RULE)
        found["ours"] = (scores["predicted"], scores["false_alarms"], scores["auc"])

    theirs, mine = medians(lambda: found.update(theirs=obvious(rows)), ours, repeats=3)
    np.testing.assert_allclose(found["ours"], found["theirs"])
    yield faster("Scoring 1,000 h at one window a second", theirs, mine, 20)
