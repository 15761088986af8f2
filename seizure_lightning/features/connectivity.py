"""Band magnitudes, channel correlations and their eigenvalues.

The winners of the 2014 Kaggle challenge used features of these kinds.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from seizure_lightning.errors import require, within
from seizure_lightning.features.extractor import SignalExtractor
from seizure_lightning.features.spectra import POWER_FLOOR, log_power_, near_mains
from seizure_lightning.timeline import Recording

if TYPE_CHECKING:
    import torch

BAND_EDGES_HZ = (0.1, 4, 8, 12, 30, 50, 70, 100, 180)
_SHAPE_EDGES_HZ = range(1, 48)
"""Spectra are compared in steps of 1 Hz, below either mains frequency."""
_EIGENVALUE_FLOOR = 1e-3
"""Montages whose channels sum to zero have eigenvalues that are only rounding noise."""
_FLAT_SHARE = 1e-5
"""Resampling leaves noise of this share on a constant."""


@dataclass(frozen=True, kw_only=True)
class Connectivity(SignalExtractor):
    """Each channel's band magnitudes, and how its waveform and spectrum correlate with others'.

    A channel's row holds log10 magnitudes in 8 bands and over all of them. Then, for waveforms and
    again for log spectra, it holds its correlations with the next `partners` channels, and one
    log10 eigenvalue of the correlation matrix: the largest in the first row, and so on down.
    The bands lie between 0.1, 4, 8, 12, 30, 50, 70, 100 and 180 Hz, and end at half of `rate_hz`.
    Spectra are compared from 1 to 47 Hz, and waveforms without the mains, so shared hum is no
    connectivity. Spare columns are 0, and so is a flat channel's correlation with any other.

    Args:
        mains_hz: Frequencies within 3 Hz of this and its multiples are left out; null keeps them.
        partners: Each channel is paired with so many after it, going round. 12 gives every pair
            of up to 25 channels, and 0 only the eigenvalues.
        magnitudes: Include the band magnitudes.
    """

    frame_s: float = 10.0
    hop_s: float = 10.0
    mains_hz: float | None = 60.0
    partners: int = 12
    magnitudes: bool = True

    _gives_logarithms = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            within("features.rate_hz for Connectivity", self.rate_hz, 100, 100_000),
            within("features.frame_s for Connectivity", self.frame_s, 1, 600),
            within("features.partners", self.partners, 0, 1024),
            within("features.mains_hz", 60 if self.mains_hz is None else self.mains_hz, 40, 1000),
        )

    def n_features(self, recording: Recording | None = None) -> int:
        count = self.magnitudes * (self._bands.shape[1] + 1) + 2 * (self.partners + 1)
        return count if self._transforms_as(Connectivity) else super().n_features()

    @cached_property
    def _bands(self) -> np.ndarray:
        return self._bins_between(BAND_EDGES_HZ)

    @cached_property
    def _steps(self) -> np.ndarray:
        return self._bins_between(tuple(_SHAPE_EDGES_HZ))

    def _bins_between(self, edges_hz: tuple[float, ...]) -> np.ndarray:
        """Bin by band, 1 where it belongs. Bands that the rate does not reach are left out."""
        hz = np.arange(self.frame_samples // 2 + 1) / self.frame_s
        kept = ~near_mains(hz, self.mains_hz) & (hz < self.rate_hz / 2)
        bands = [kept & (hz >= low) & (hz < high) for low, high in pairwise(edges_hz)]
        return np.stack([band for band in bands if band.any()], axis=1).astype(np.float32)

    def transform(self, segments: "torch.Tensor") -> "torch.Tensor":
        import torch

        bands, steps = torch.from_numpy(self._bands), torch.from_numpy(self._steps)
        taper, mean = torch.hann_window(self.frame_samples), segments.mean(dim=-1, keepdim=True)
        # Scaled so that a band's summed power is the variance of the signal in that band.
        taper *= (2 / (self.frame_samples * taper.square().sum())).sqrt()
        spectrum = torch.view_as_real(torch.fft.rfft((segments - mean).mul_(taper)))
        spectrum *= bands.sum(dim=1, keepdim=True)
        power = spectrum[..., 0].square() + spectrum[..., 1].square()
        total = power.sum(dim=-1, keepdim=True)
        moves = total > (_FLAT_SHARE * mean).square() + POWER_FLOOR
        shape = log_power_(power @ steps)
        parts = [
            self._correlations(spectrum.flatten(-2), moves),  # the waveforms', by Parseval
            self._correlations(shape - shape.mean(dim=-1, keepdim=True), moves),
        ]
        if self.magnitudes:
            parts.insert(0, log_power_(torch.cat([power @ bands, total], dim=-1)) / 2)
        return torch.cat(parts, dim=-1).where(total.isfinite(), torch.nan)

    def _correlations(self, centred: "torch.Tensor", moves: "torch.Tensor") -> "torch.Tensor":
        """From (channel, frame, value). A flat channel correlates with nothing but itself."""
        import torch

        unit = centred / centred.norm(dim=-1, keepdim=True)
        unit = unit.where(moves, 0).nan_to_num_(0, 0, 0).transpose(0, 1)
        matrix = unit @ unit.transpose(1, 2)
        matrix.diagonal(dim1=1, dim2=2).fill_(1)
        rows, ahead = torch.arange(len(centred))[:, None], torch.arange(1, self.partners + 1)
        # Beyond half way round, a pair already stands in the other channel's row.
        pairs = matrix[:, rows, (rows + ahead) % len(rows)] * (2 * ahead <= len(rows))
        eigenvalues = torch.linalg.eigvalsh(matrix).flip(-1).clamp_(min=0) + _EIGENVALUE_FLOOR
        return torch.cat([pairs, eigenvalues.log10_()[..., None]], dim=-1).transpose(0, 1)
