"""From one hour of 18-channel EDF to frames, and from frames to an epoch of windows."""

import subprocess
import tempfile
import tracemalloc
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, pairwise
from pathlib import Path

import mne
import numpy as np
from scipy import signal

from benchmarks.timing import Row, faster, medians, simulated
from seizure_lightning.data.windows import BatchOrder, Windows, place_windows
from seizure_lightning.features import BandPower, Extractor, Preprocess, Stft, Window
from seizure_lightning.features.band_power import BAND_EDGES_HZ
from seizure_lightning.features.cache import FrameCache
from seizure_lightning.timeline import Recording

KEPT_BINS = np.r_[1:57, 64:117, 124:129]
CLEANING = Preprocess(highpass_hz=0.5, lowpass_hz=100, notch_hz=60)


def read_with_mne(path: Path) -> np.ndarray:
    return np.asarray(mne.io.read_raw_edf(path, preload=True, verbose="error").get_data(units="uV"))


def filter_with_mne(path: Path) -> np.ndarray:
    raw = mne.io.read_raw_edf(path, preload=True, verbose="error")
    raw.filter(0.5, 100, verbose="error").notch_filter([60, 120], verbose="error")
    return np.asarray(raw.get_data(units="uV"))


def our_filters_with_mne(path: Path) -> np.ndarray:
    """Our own sections in one causal pass, which is the quickest that MNE can be made."""
    raw = mne.io.read_raw_edf(path, preload=True, verbose="error")
    design = {"sos": CLEANING.sections(256), "padlen": 0}
    raw.filter(0.5, 100, method="iir", iir_params=design, phase="forward", verbose="error")
    return np.asarray(raw.get_data(units="uV"))


def scipy_stft(samples: np.ndarray) -> list[np.ndarray]:
    windows = np.split(samples, 120, axis=1)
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

    def cold(extractor: Extractor, recording: Recording = hour) -> None:
        with tempfile.TemporaryDirectory(dir=folder) as empty:
            FrameCache(Path(empty), source, extractor, patient.channels).entry(recording)

    theirs, ours = medians(
        lambda: scipy_stft(read_with_mne(hour.path)), lambda: cold(Stft()), repeats=15
    )
    yield faster("EDF to STFT frames, cold", theirs, ours, 4)
    theirs, ours = medians(
        lambda: welch_band_power(read_with_mne(hour.path), 256), lambda: cold(BandPower())
    )
    yield faster("EDF to band power, cold", theirs, ours, 4)
    cleaned = Stft().after(CLEANING)
    usual, quickest, ours = medians(
        lambda: scipy_stft(filter_with_mne(hour.path)),
        lambda: scipy_stft(our_filters_with_mne(hour.path)),
        lambda: cold(cleaned),
    )
    yield faster("EDF to filtered STFT frames, cold", usual, ours, 2)
    yield faster("The same, against MNE with our causal filters", quickest, ours, 2)
    one_file = {"source.file_min": 240, "source.n_seizures": 1}
    long, peaks = simulated(folder, "b2vit_demo", one_file).source.patient("sim01"), []
    for hours in (1, 4):
        tracemalloc.start()
        cold(cleaned, replace(long.recordings[0], duration_s=3600 * hours))
        peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
        tracemalloc.stop()
    cells = [*(f"{peak:.0f} MB" for peak in peaks), f"{peaks[1] / peaks[0]:.2f}x"]
    yield Row("Filtered frames, a file of 1 h and of 4 h: peak of arrays", *cells, "flat")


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
