import subprocess
import sys
from itertools import combinations, pairwise

import numpy as np
import pytest
import torch
from scipy import signal as scipy_signal

from seizure_lightning import UserError
from seizure_lightning.features import BandPower, Raw, Stft, Window
from tests.support import noise


def features_of(extractor, signal):
    """Before they are rounded for storage."""
    samples = torch.tensor(signal, dtype=torch.float32)
    return extractor.transform(samples.unfold(1, extractor.frame_samples, extractor.hop_samples))


@pytest.mark.parametrize(("mains_hz", "gone"), [(60, (57, 117)), (50, (47, 97))])
def test_stft_agrees_with_scipy(mains_hz, gone):
    signal = noise(3, 30) + 200
    transform = scipy_signal.ShortTimeFFT(scipy_signal.windows.cosine(256), hop=128, fs=256)
    spectra = transform.stft_detrend(signal, "constant", p0=1, p1=60)
    kept = [hz for hz in range(1, 129) if not any(low <= hz <= low + 6 for low in gone)]
    expected = np.log10(np.abs(spectra[:, kept])).transpose(0, 2, 1)
    assert expected.shape == (3, 59, 114)
    np.testing.assert_allclose(features_of(Stft(mains_hz=mains_hz), signal), expected, atol=1e-3)
    stored = Stft(mains_hz=mains_hz).frames(signal.astype(np.float32)).values
    np.testing.assert_allclose(stored.transpose(1, 0, 2), expected, atol=3e-3)


def test_band_powers_agree_with_scipy():
    signal = noise(2, 10)
    hz, _, density = scipy_signal.spectrogram(signal, 256, "hann", nperseg=512, noverlap=256)
    density[:, (hz >= 57) & (hz <= 63)] = 0
    edges = pairwise([4, 8, 13, 30, 50, 70, 90, 110, 128.1])
    bands = [density[:, (hz >= low) & (hz < high)].sum(axis=1) for low, high in edges]
    ratios = [first / second for first, second in combinations(bands, 2)]
    expected = np.log10(np.stack([*bands, *(band / sum(bands) for band in bands), *ratios], axis=2))
    assert expected.shape == (2, 9, 44)
    np.testing.assert_allclose(features_of(BandPower(), signal), expected, atol=1e-4)


@pytest.mark.parametrize(
    ("extractor", "length_s", "frames"), [(Stft(), 30, 59), (Stft(), 5, 9), (BandPower(), 38, 19)]
)
def test_windows_hold_the_papers_numbers_of_frames(extractor, length_s, frames):
    assert Window(length_s).on(extractor.grid()).n_frames == frames


def test_a_window_off_the_frame_grid_is_refused():
    with pytest.raises(UserError, match=r"window\.step_s is 0\.7 s.*every 0\.5 s"):
        Window(30, 0.7).on(Stft().grid())


@pytest.mark.parametrize("extractor", [Stft(hop_s=1), BandPower(frame_s=1), Raw()])
def test_nan_and_flat_signal_are_marked_and_stay_finite(extractor):
    signal = noise(2, 5).astype(np.float32)
    signal[0, 300] = np.nan
    signal[:, 512:768] = 7
    signal[1, 768:1024] = 0
    frames = extractor.frames(signal)
    assert np.isfinite(frames.values).all()
    assert frames.broken.tolist() == [False, True, False, False, False]
    assert frames.dropped_out.tolist() == [False, False, True, False, False]


def test_a_subclass_with_its_own_transform_has_its_own_width():
    class Peak(Stft):
        def transform(self, segments):
            return super().transform(segments).amax(dim=-1, keepdim=True)

    assert Peak().frames(noise(2, 1).astype(np.float32)).values.shape == (1, 2, 1)


def test_planning_features_imports_neither_torch_nor_scipys_filters():
    program = """
import sys
import seizure_lightning.features.cache
from seizure_lightning.features import *
for kind in (Stft, BandPower, Raw, Connectivity):
    features = kind(smooth_s=60).after(Preprocess(highpass_hz=1, notch_hz=50))
    Window().on(features.grid()), features.n_features(), features.memory_s
print({"torch", "scipy.signal"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "set()"
