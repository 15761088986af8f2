"""Short-time Fourier frames, as in Truong et al. (2018) and Shi and Liu (2024)."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from seizure_lightning.errors import require, within
from seizure_lightning.features.extractor import SignalExtractor
from seizure_lightning.features.spectra import log_power_, near_mains, power_spectrum
from seizure_lightning.timeline import Recording

if TYPE_CHECKING:
    import torch


@dataclass(frozen=True, kw_only=True)
class Stft(SignalExtractor):
    """log10 magnitudes under a cosine taper, without DC and mains: 114 bins at 256 Hz.

    Args:
        mains_hz: Bins within 3 Hz of this and its multiples are left out; null keeps them.
    """

    hop_s: float = 0.5
    mains_hz: float | None = 60.0

    kind = "spectrogram"
    _gives_logarithms = True

    def __post_init__(self) -> None:
        super().__post_init__()
        require(within("features.frame_s in samples", self.frame_samples, 4, 2**20))
        if self.mains_hz is not None:
            require(within("features.mains_hz", self.mains_hz, 10, 1000))

    @cached_property
    def _kept(self) -> list[slice]:
        hz = np.arange(self.frame_samples // 2 + 1) / self.frame_s
        keep = (hz > 0) & ~near_mains(hz, self.mains_hz)
        edges = np.flatnonzero(np.diff(keep, prepend=False, append=False)).tolist()
        return list(map(slice, edges[::2], edges[1::2]))

    @cached_property
    def _taper(self) -> "torch.Tensor":
        import torch

        return torch.signal.windows.cosine(self.frame_samples)

    def n_features(self, recording: Recording | None = None) -> int:
        n_bins = sum(bins.stop - bins.start for bins in self._kept)
        return n_bins if self._transforms_as(Stft) else super().n_features()

    def transform(self, segments: "torch.Tensor") -> "torch.Tensor":
        return log_power_(power_spectrum(segments, self._taper, self._kept), times=0.5)
