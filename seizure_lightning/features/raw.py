"""The waveform itself."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from seizure_lightning.errors import require
from seizure_lightning.features.extractor import SignalExtractor
from seizure_lightning.timeline import Recording

if TYPE_CHECKING:
    import torch


@dataclass(frozen=True, kw_only=True)
class Raw(SignalExtractor):
    """Microvolts, unfiltered, in frames that models join end to end."""

    kind = "waveform"

    def __post_init__(self) -> None:
        super().__post_init__()
        require((self.hop_s == self.frame_s, "features.hop_s must equal frame_s for Raw."))

    def n_features(self, recording: Recording | None = None) -> int:
        return self.frame_samples if self._transforms_as(Raw) else super().n_features()

    def transform(self, segments: "torch.Tensor") -> "torch.Tensor":
        return segments
