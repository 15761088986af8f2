"""From one hour of 18-channel EDF to frames, and from frames to an epoch of windows."""

import subprocess
import tempfile
from collections.abc import Iterator
from itertools import combinations, pairwise
from pathlib import Path

import mne
import numpy as np
from scipy import signal

from benchmarks.timing import Row, faster, medians, simulated
from seizure_lightning.features import BandPower, Extractor, Stft, Window
from seizure_lightning.features.band_power import BAND_EDGES_HZ
from seizure_lightning.features.cache import FrameCache
from seizure_lightning.training.windows import BatchOrder, Windows, place_windows

KEPT_BINS = np.r_[1:57, 64:117, 124:129]


def read_with_mne(path: Path) -> np.ndarray:
    return np.asarray(mne.io.read_raw_edf(path, preload=True, verbose="error").get_data(units="uV"))


def scipy_stft(path: Path) -> list[np.ndarray]:
    windows = np.split(read_with_mne(path), 120, axis=1)
    settings = {"fs": 256, "window": "cosine", "nperseg": 256, "boundary": None}
    return [np.log10(np.abs(signal.stft(x, **settings)[2][:, KEPT_BINS]) + 1e-6) for x in windows]


def welch_band_power(samples: np.ndarray, hop: int) -> np.ndarray:
    """The same 44 features, channel by segment."""
    density, hz = mne.time_frequency.psd_array_welch(
        samples, 256, n_fft=512, n_overlap=512 - hop, window="hann", average=None, verbose="error"
    )
    keep = (hz < 57) | (hz > 63)
    edges = pairwise([*BAND_EDGES_HZ[:-1], np.inf])
    bands = np.stack(
        [density[:, keep & (hz >= a) & (hz < b)].sum(axis=1) for a, b in edges], axis=2
    )
    absolute = np.log10(bands)
    first, second = np.array(list(combinations(range(8), 2))).T
    relative = absolute - np.log10(bands.sum(axis=2, keepdims=True))
    return np.concatenate(
        [absolute, relative, absolute[..., first] - absolute[..., second]], axis=2
    )


def frames(folder: Path) -> Iterator[Row]:
    source = simulated(folder, "b2vit_demo").source
    patient = source.patient("sim01")
    hour = patient.recordings[0]

    def cold(extractor: Extractor) -> None:
        with tempfile.TemporaryDirectory(dir=folder) as empty:
            FrameCache(Path(empty), source, extractor, patient.channels).entry(hour)

    theirs, ours = medians(lambda: scipy_stft(hour.path), lambda: cold(Stft()), repeats=15)
    yield faster("EDF to STFT frames, cold", theirs, ours, 2.5)
    theirs, ours = medians(
        lambda: welch_band_power(read_with_mne(hour.path), 256), lambda: cold(BandPower())
    )
    yield faster("EDF to band power, cold", theirs, ours, 4)


def epoch(folder: Path, braindecode_python: str) -> Iterator[Row]:
    source = simulated(folder, "b2vit_demo").source
    patient = source.patient("sim01")
    hours = patient.recordings[:3]
    entries = list(map(FrameCache(folder / "cache", source, Stft(), patient.channels).entry, hours))
    layout = Window(30).on(Stft().grid())
    places = place_windows(hours, entries, layout, patient.recorded, layout.step)
    windows = Windows(entries, layout, places, np.zeros(len(places.frame), np.int8))
    (ours,) = medians(lambda: sum(len(windows[x].x) for x in BatchOrder(len(windows), 64, seed=0)))
    script = Path(__file__).with_name("braindecode_epoch.py")
    printed = subprocess.check_output([braindecode_python, script, *(each.path for each in hours)])
    count, theirs = printed.split()[-2:]
    assert int(count) == len(windows)
    yield faster("An epoch of shuffled 30 s windows, warm", float(theirs), ours, 20)
