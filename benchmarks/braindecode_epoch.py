"""Prints the windows and seconds of an epoch of braindecode's lazy windows with an STFT.

It runs in braindecode's own environment, so it imports nothing of ours.
"""

import statistics
import sys
import time

import mne
import numpy as np
from braindecode.datasets import BaseConcatDataset, RawDataset
from braindecode.preprocessing import create_fixed_length_windows
from scipy import signal
from torch.utils.data import DataLoader

KEPT_BINS = np.r_[1:57, 64:117, 124:129]


def stft(window: np.ndarray) -> np.ndarray:
    spectra = signal.stft(window * 1e6, fs=256, window="cosine", nperseg=256, boundary=None)[2]
    return np.asarray(np.log10(np.abs(spectra[:, KEPT_BINS]) + 1e-6), np.float32)


def main(paths: list[str]) -> None:
    mne.set_log_level("error")
    recordings = [
        RawDataset(mne.io.read_raw_edf(path), {"target": 0}, target_name="target") for path in paths
    ]
    windows = create_fixed_length_windows(
        BaseConcatDataset(recordings),
        window_size_samples=7680,
        window_stride_samples=7680,
        on_last_window="drop",
        preload=False,
    )
    for dataset in windows.datasets:
        dataset.transform = stft
    times = []
    for _ in range(6):
        start = time.perf_counter()
        count = sum(len(batch[0]) for batch in DataLoader(windows, 64, shuffle=True))
        times.append(time.perf_counter() - start)
    print(count, statistics.median(times[1:]))


if __name__ == "__main__":
    main(sys.argv[1:])
