import numpy as np
import pytest
from scipy import signal as scipy_signal

from seizure_lightning.features import Connectivity
from tests.support import noise

WAVES, SPECTRA = slice(9, 21), slice(22, 34)


def frames_of(signal, **settings):
    return Connectivity(**settings).frames(signal.astype(np.float32))


def mixed(channels, seconds=10, rate_hz=256):
    return np.random.default_rng(1).normal(size=(channels,) * 2) @ noise(channels, seconds, rate_hz)


def test_correlations_and_eigenvalues_agree_with_numpy():
    signal = scipy_signal.lfilter([1], [1, -0.5], mixed(5))
    (frame,) = frames_of(signal + 500, mains_hz=None).values
    hz, power = scipy_signal.periodogram(signal, 256, "hann")
    steps = [power[:, (hz > low - 0.01) & (hz < low + 0.99)].sum(axis=1) for low in range(1, 47)]
    waves = np.corrcoef(signal * scipy_signal.get_window("hann", 2560))
    spectra = np.corrcoef(np.log10(steps).T)
    for matrix, pairs, last in ((waves, WAVES, 21), (spectra, SPECTRA, 34)):
        expected = [[matrix[row, (row + 1) % 5], matrix[row, (row + 2) % 5]] for row in range(5)]
        np.testing.assert_allclose(frame[:, pairs], np.pad(expected, ((0, 0), (0, 10))), atol=3e-3)
        eigenvalues = np.linalg.eigvalsh(matrix)[::-1]
        np.testing.assert_allclose(frame[:, last], np.log10(eigenvalues + 1e-3), atol=5e-3)


@pytest.mark.parametrize("rate_hz", [256, 400])
def test_a_sine_has_its_rms_in_its_band_and_hum_counts_nowhere(rate_hz):
    time_s = np.arange(10 * rate_hz) / rate_hz
    signal = noise(2, 10, rate_hz) / 10
    signal[0] += 100 * np.sqrt(2) * np.sin(2 * np.pi * 10 * time_s)
    (clean,) = frames_of(signal, rate_hz=rate_hz).values
    assert clean[0, [2, 8]] == pytest.approx(2, abs=0.01)
    (humming,) = frames_of(signal + 300 * np.sin(2 * np.pi * 60 * time_s), rate_hz=rate_hz).values
    np.testing.assert_allclose(humming, clean, atol=0.01)


def test_a_flat_channel_correlates_with_nothing_and_nan_costs_one_frame():
    signal = mixed(3, 20)
    signal[1] = 700 + noise(1, 20) * 1e-5
    signal[2, 3000] = np.nan
    frames = frames_of(signal)
    assert frames.broken.tolist() == [False, True]
    for pairs in (WAVES, SPECTRA):
        assert (frames.values[0, :, pairs][:, 0] != 0).tolist() == [False, False, True]
    assert frames_of(signal, magnitudes=False).broken.tolist() == [False, True]


@pytest.mark.parametrize(
    ("channels", "settings", "width"),
    [(1, {}, 35), (30, {"rate_hz": 128}, 33), (4, {"partners": 0, "magnitudes": False}, 2)],
)
def test_the_width_does_not_depend_on_the_channels(channels, settings, width):
    frames = frames_of(mixed(channels), **settings)
    assert frames.values.shape[1:] == (channels, width)
    assert not frames.broken.any()
