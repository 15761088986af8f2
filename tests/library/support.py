"""Made-up data in memory, with a change before each seizure."""

from datetime import UTC, datetime

import mne
import numpy as np
import pandas as pd

import seizure_lightning as sl
from tests.support import TINY

ONSETS_S = (2000, 4000, 6000)
SEIZURES = [(onset_s, onset_s + 30) for onset_s in ONSETS_S]
START = datetime(2024, 3, 14, 12, tzinfo=UTC)
RATE_HZ = 32


def is_before_seizure(time_s):
    return np.any([(onset_s - 420 <= time_s) & (time_s < onset_s) for onset_s in ONSETS_S], axis=0)


def table(seed=0, change=1.5):
    time_s = np.arange(0, 6100, 10.0)
    values = np.random.default_rng(seed).normal(50, 1, (len(time_s), 3))
    values[is_before_seizure(time_s), 1] += change
    return pd.DataFrame(values, index=time_s, columns=["theta power", "Fp1-F7", "line length"])


def raw(seed=0, seconds=6100):
    time_s = np.arange(seconds * RATE_HZ) / RATE_HZ
    volts = np.random.default_rng(seed).normal(0, 20e-6, (3, len(time_s)))
    volts[1, is_before_seizure(time_s)] *= 1.5
    info = mne.create_info(["C3", "C4", "Cz"], RATE_HZ, "eeg")
    return mne.io.RawArray(volts, info, verbose="error").set_meas_date(START)


def log_power(signal, rate_hz, order=2):
    return np.log(np.mean(np.abs(signal) ** order, axis=1, keepdims=True))


def settings(folder, changes=None):
    """Of an experiment on `table`."""
    return {
        "source": sl.sources.from_dataframe({"p1": table()}, {"p1": SEIZURES}, simulated=True),
        "model": "LogisticRegression",
        "window.length_s": 10,
        **{key: TINY[key] for key in ("protocol", "alarm", "tracking", "threads")},
        "out": folder / "runs",
        "cache": folder.parent / "memory-cache",
    } | (changes or {})


def of_signal(folder, recording, features=log_power, changes=None):
    source = sl.sources.from_mne({"p1": [recording]}, {"p1": SEIZURES}, simulated=True)
    frames = {"features.rate_hz": RATE_HZ, "features.frame_s": 5, "features.hop_s": 5}
    return settings(folder, {"source": source, "features": features} | frames | (changes or {}))


def probabilities(run, fold=0):
    return run.predictions("p1", fold).probability.tolist()
