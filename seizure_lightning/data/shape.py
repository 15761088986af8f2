"""The size and kind of a model's input, which planning knows without torch."""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from seizure_lightning.features import Extractor, Window
    from seizure_lightning.timeline import Recording

FEATURES_FOR = {"spectrogram": "Stft", "waveform": "Raw", "features": "BandPower or Precomputed"}
"""For messages: the extractors that give each kind of features."""


class InputShape(NamedTuple):
    """What a model is built for."""

    n_channels: int
    n_frames: int
    n_bins: int
    kind: str = "features"
    """ "spectrogram", "waveform" or "features"."""
    length_s: float = 0.0


def input_shape(
    features: "Extractor", window: "Window", recording: "Recording", n_channels: int
) -> InputShape:
    layout, n_bins = window.on(features.grid(recording)), features.width(recording, n_channels)
    return InputShape(n_channels, layout.n_frames, n_bins, features.kind, layout.length_s)
