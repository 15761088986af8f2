"""The 44 band-power features of Zheng et al., section 3.2."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, pairwise
from typing import TYPE_CHECKING

import numpy as np

from seizure_lightning.errors import require, within
from seizure_lightning.features.extractor import SignalExtractor
from seizure_lightning.features.spectra import MAINS_WIDTH_HZ, log_power_, power_spectrum
from seizure_lightning.features.window import Grid
from seizure_lightning.timeline import Recording

if TYPE_CHECKING:
    import torch

BAND_EDGES_HZ = (4, 8, 13, 30, 50, 70, 90, 110, 128)
_BANDS = len(BAND_EDGES_HZ) - 1


@dataclass(frozen=True, kw_only=True)
class BandPower(SignalExtractor):
    """8 log band powers, 8 log relative powers and 28 log ratios, from a Hann periodogram.

    A window takes segments that do not overlap: 19 of them in 38 s.

    Args:
        mains_hz: Power within 3 Hz of this is left out; null keeps it.
    """

    frame_s: float = 2.0
    mains_hz: float | None = 60.0

    _gives_logarithms = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            within("features.rate_hz for BandPower", self.rate_hz, 2 * BAND_EDGES_HZ[-1], 100_000),
            within("features.frame_s for BandPower", self.frame_s, 0.25, 600),
            (
                self.frame_samples % self.hop_samples == 0,
                "features.frame_s must be a multiple of features.hop_s for BandPower.",
            ),
        )

    def grid(self, recording: Recording | None = None) -> Grid:
        return Grid(self.frame_s, self.hop_s, stride=self.frame_samples // self.hop_samples)

    @cached_property
    def _taper(self) -> "torch.Tensor":
        import torch

        return torch.hann_window(self.frame_samples)

    @cached_property
    def _band_sums(self) -> "torch.Tensor":
        """Band by bin: one product gives each band's summed density, then that of all bands."""
        import torch

        hz = np.arange(self.frame_samples // 2 + 1) / self.frame_s
        bands = [(hz >= low) & (hz < high) for low, high in pairwise(BAND_EDGES_HZ)]
        bands[-1] |= hz == BAND_EDGES_HZ[-1]
        sides = np.where(hz == self.rate_hz / 2, 1.0, 2.0)
        density = sides / (self.rate_hz * float(self._taper.square().sum()))
        if self.mains_hz:
            density[np.abs(hz - self.mains_hz) <= MAINS_WIDTH_HZ] = 0
        weights = np.stack([*bands, np.any(bands, axis=0)]) * density
        return torch.tensor(weights, dtype=torch.float32)

    @cached_property
    def _differences(self) -> "torch.Tensor":
        """From those nine logarithms to the 44 features of eq. 1 to 3."""
        import torch

        unit = torch.eye(_BANDS + 1)
        ratios = [unit[i] - unit[j] for i, j in combinations(range(_BANDS), 2)]
        return torch.stack([*unit[:_BANDS], *(unit[:_BANDS] - unit[_BANDS]), *ratios], dim=1)

    def n_features(self, recording: Recording | None = None) -> int:
        return 44 if self._transforms_as(BandPower) else super().n_features()

    def transform(self, segments: "torch.Tensor") -> "torch.Tensor":
        power = power_spectrum(segments, self._taper)
        # With the nine sums as its columns, this product would take three times as long.
        bands = self._band_sums @ power.reshape(-1, power.shape[-1]).T
        return (log_power_(bands).T @ self._differences).reshape(*power.shape[:-1], -1)
