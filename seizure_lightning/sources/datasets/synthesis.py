"""EEG-like signal with a preictal change of known strength. It is not real EEG."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from seizure_lightning.timeline import Seizure

PREICTAL_HZ = (16.0, 26.0)
_PREICTAL_GAIN = 0.7
"""The added rhythm's amplitude at strength 1, as a share of the background in its band."""
_DRIFT_HOURS = (3.0, 30.0)
_ARTEFACTS_PER_HOUR = 20


@dataclass(frozen=True)
class Synthesiser:
    """One patient's signal. Its noise depends on the seed alone, and not on the strength."""

    seed: tuple[int, ...]
    n_channels: int
    rate_hz: int
    mains_hz: float
    seizures: Sequence[Seizure]
    planted: Sequence[int]
    strength: float
    preictal_s: float
    drift: float
    daily_rhythm: float = 0.0

    def signal(self, start_s: int, duration_s: int) -> np.ndarray:
        """Microvolts, channel by time."""
        rng = np.random.default_rng([*self.seed, 1, start_s])
        clock_s = start_s + np.arange(duration_s)
        hz = np.fft.rfftfreq(duration_s * self.rate_hz, 1 / self.rate_hz)
        # Amplitude densities, in microvolts for each root hertz.
        pink = 8 / np.sqrt(np.maximum(hz, 0.5)) / np.sqrt(1 + (hz / 45) ** 2)
        in_band = pink * ((hz >= PREICTAL_HZ[0]) & (hz <= PREICTAL_HZ[1]))
        alpha = 5 * np.exp(-0.5 * (hz - 10) ** 2)
        mains = 4 * np.sin(2 * np.pi * self.mains_hz * np.arange(self.rate_hz) / self.rate_hz)
        drift = self._drift(clock_s)
        preictal = self._preictal_level(clock_s)
        signal = np.empty((self.n_channels, duration_s, self.rate_hz), np.float32)
        for channel, row in enumerate(signal):
            # Bursts of the preictal rhythm come at any time, so one window never tells the state.
            power = (0.35 * self._wander(rng, duration_s, 90, 0.7) * drift[channel, 2]) ** 2
            if channel in self.planted:
                power = power + (_PREICTAL_GAIN * preictal) ** 2
            waxing = self._wander(rng, duration_s, 20, 0.4)
            row[:] = self._noise(
                rng, pink, drift[channel, 0] * self._wander(rng, duration_s, 60, 0.08)
            )
            row += self._noise(rng, alpha, drift[channel, 1] * waxing)
            row += self._noise(rng, in_band, np.sqrt(power))
            row += mains
        self._add_artefacts(rng, signal)
        self._add_seizures(signal, clock_s)
        return signal.reshape(self.n_channels, -1)

    def _noise(self, rng: np.random.Generator, density: np.ndarray, gain: np.ndarray) -> np.ndarray:
        """Noise with this spectrum, second by sample, times a gain for each second."""
        n_samples = len(gain) * self.rate_hz
        used = np.flatnonzero(density > 1e-3)
        draws = rng.standard_normal(2 * len(used), np.float32).view(np.complex64)
        spectrum = np.zeros(len(density), np.complex64)
        spectrum[used] = draws * (density[used] * np.sqrt(n_samples * self.rate_hz) / 2)
        noise = fft.irfft(spectrum, n_samples).reshape(len(gain), -1)
        return noise * gain[:, None].astype(np.float32)

    @staticmethod
    def _wander(rng: np.random.Generator, seconds: int, every_s: int, spread: float) -> np.ndarray:
        knots = rng.normal(0, spread, seconds // every_s + 2)
        return np.exp(np.interp(np.arange(seconds) / every_s, np.arange(len(knots)), knots))

    def _drift(self, clock_s: np.ndarray) -> np.ndarray:
        """Slow gains for each channel's three components. They know nothing of the seizures."""
        rng = np.random.default_rng([*self.seed, 2])
        shape = (self.n_channels, 3, 4, 1)
        low, high = np.log(_DRIFT_HOURS)
        periods_s = 3600 * np.exp(rng.uniform(low, high, shape))
        waves = np.sin(2 * np.pi * (clock_s / periods_s + rng.random(shape)))
        daily = np.sin(2 * np.pi * (clock_s / 86400 + rng.random((self.n_channels, 3, 1))))
        return np.exp(0.01 * self.drift * waves.sum(axis=2) + 0.02 * self.daily_rhythm * daily)

    def _preictal_level(self, clock_s: np.ndarray) -> np.ndarray:
        """Rises towards each onset, and differs from seizure to seizure."""
        sizes = np.random.default_rng([*self.seed, 3]).uniform(0.7, 1.2, len(self.seizures))
        level = np.zeros(len(clock_s))
        for seizure, size in zip(self.seizures, sizes, strict=True):
            progress = 1 - (seizure.onset_s - clock_s) / self.preictal_s
            level += np.where((progress > 0) & (progress <= 1), size * (0.7 + 0.5 * progress), 0)
        return self.strength * level

    def _add_artefacts(self, rng: np.random.Generator, signal: np.ndarray) -> None:
        duration_s = signal.shape[1]
        for _ in range(rng.poisson(_ARTEFACTS_PER_HOUR * duration_s / 3600)):
            second = rng.integers(duration_s)
            weights = rng.uniform(0, 1, (self.n_channels, 1, 1)) ** 3
            if rng.random() < 0.5:  # a blink
                signal[:, second : second + 1] += 200 * weights * np.hanning(self.rate_hz)
            else:  # muscle
                burst = signal[:, second : second + rng.integers(2, 15)]
                burst += 50 * weights * rng.standard_normal(burst.shape)

    def _add_seizures(self, signal: np.ndarray, clock_s: np.ndarray) -> None:
        spike_and_wave = 300 * np.sin(3 * np.pi * np.arange(self.rate_hz) / self.rate_hz) ** 8
        for onset_s, offset_s in self.seizures:
            signal[:, (clock_s >= onset_s) & (clock_s < offset_s)] += spike_and_wave - 80
