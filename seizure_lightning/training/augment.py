"""Random changes to training windows. They run on the batch's device, before the normaliser.

Each draws from torch's generator, which is seeded anew for every epoch, so a resumed run draws
what a whole one would. The file imports torch only for training, as planning reads its settings.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from math import log
from typing import TYPE_CHECKING, NamedTuple

from seizure_lightning.data.shape import FEATURES_FOR
from seizure_lightning.errors import UserError, require, within

if TYPE_CHECKING:
    from torch import Tensor

__all__ = [
    "Augmentation",
    "Baseline",
    "ChannelDropout",
    "FrequencyMask",
    "Gain",
    "Mixup",
    "Noise",
    "TimeMask",
]


class Baseline(NamedTuple):
    """The patient's interictal training windows. Both tensors broadcast against a batch."""

    mean: "Tensor"
    deviation: "Tensor"
    kind: str
    """ "spectrogram", "waveform" or "features"."""


class Augmentation(ABC):
    """A transform of training batches. Labels stay as they are."""

    accepts: tuple[str, ...] = ("spectrogram", "features", "waveform")
    """The kinds of features that it makes sense for."""

    @abstractmethod
    def __call__(self, x: "Tensor", baseline: Baseline) -> "Tensor":
        """`x` is (batch, channel, frame, bin), in the features' own units."""

    def suits(self, kind: str) -> tuple[bool, str]:
        """A check for `require`."""
        return kind in self.accepts, (
            f"augment has {type(self).__name__}, which does not suit "
            f"{FEATURES_FOR.get(kind, kind)} features. Take it out."
        )


def apply_all(augment: Sequence[Augmentation], x: "Tensor", baseline: Baseline) -> "Tensor":
    for each in augment:
        shape, x = x.shape, each(x, baseline)
        if getattr(x, "shape", None) != shape:
            raise UserError(
                f"The augmentation {type(each).__name__} must return a tensor with the shape of "
                "its x: (batch, channel, frame, bin)."
            )
    return x


@dataclass(frozen=True)
class TimeMask(Augmentation):
    """Sets one stretch of each window to the interictal mean.

    Args:
        max_share: The longest stretch, as a share of the window.
    """

    max_share: float = 0.2

    def __post_init__(self) -> None:
        require(within("TimeMask's max_share", self.max_share, 0, 1))

    def __call__(self, x: "Tensor", baseline: Baseline) -> "Tensor":
        _, _, frames, bins = x.shape
        within_frame = bins if baseline.kind == "waveform" else 1
        masked = _stretch(x, frames * within_frame, self.max_share)
        return baseline.mean.where(masked.view(-1, 1, frames, within_frame), x)


@dataclass(frozen=True)
class FrequencyMask(Augmentation):
    """Sets one run of neighbouring bins or features in each window to the interictal mean.

    Args:
        max_share: The widest run, as a share of the bins.
    """

    max_share: float = 0.2

    accepts = ("spectrogram", "features")

    def __post_init__(self) -> None:
        require(within("FrequencyMask's max_share", self.max_share, 0, 1))

    def __call__(self, x: "Tensor", baseline: Baseline) -> "Tensor":
        return baseline.mean.where(_stretch(x, x.shape[3], self.max_share)[:, None, None], x)


@dataclass(frozen=True)
class ChannelDropout(Augmentation):
    """Sets whole channels of each window to the interictal mean.

    Args:
        probability: For each channel of each window.
    """

    probability: float = 0.1

    def __post_init__(self) -> None:
        require(within("ChannelDropout's probability", self.probability, 0, 0.99))

    def __call__(self, x: "Tensor", baseline: Baseline) -> "Tensor":
        dropped = x.new_empty(*x.shape[:2], 1, 1).uniform_() < self.probability
        return baseline.mean.where(dropped, x)


@dataclass(frozen=True)
class Noise(Augmentation):
    """Adds Gaussian noise to every value.

    Args:
        deviations: Its size, in interictal standard deviations of each channel and bin.
    """

    deviations: float = 0.2

    def __post_init__(self) -> None:
        require(within("Noise's deviations", self.deviations, 0, 20))

    def __call__(self, x: "Tensor", baseline: Baseline) -> "Tensor":
        return x.addcmul(x.new_empty(x.shape).normal_(), self.deviations * baseline.deviation)


@dataclass(frozen=True)
class Gain(Augmentation):
    """Amplifies or weakens each channel of each window.

    A waveform is multiplied, and a spectrogram's logarithms are shifted to match. The units of
    other features are not known, so their distance from the interictal mean is multiplied.

    Args:
        max_db: The gain is drawn evenly between minus and plus this many decibels.
    """

    max_db: float = 3.0

    def __post_init__(self) -> None:
        require(within("Gain's max_db", self.max_db, 0, 60))

    def __call__(self, x: "Tensor", baseline: Baseline) -> "Tensor":
        decades = x.new_empty(*x.shape[:2], 1, 1).uniform_(-self.max_db, self.max_db) / 20
        if baseline.kind == "spectrogram":
            return x + decades
        gain = (log(10) * decades).exp()
        return x * gain if baseline.kind == "waveform" else baseline.mean.lerp(x, gain)


@dataclass(frozen=True)
class Mixup(Augmentation):
    """Blends each window with another of its batch (Zhang et al. 2018).

    The window keeps its label, and its share is drawn from Beta(alpha + 1, alpha). The expected
    loss is that of blending the labels too under Beta(alpha, alpha), and no loss needs soft labels.

    Args:
        alpha: Larger values blend more.
    """

    alpha: float = 0.2

    def __post_init__(self) -> None:
        require(within("Mixup's alpha", self.alpha, 0.01, 100))

    def __call__(self, x: "Tensor", baseline: Baseline) -> "Tensor":
        from lightning.fabric.utilities import move_data_to_device
        from torch.distributions import Beta

        share = Beta(self.alpha + 1.0, float(self.alpha)).sample((len(x), 1, 1, 1))
        # Batches are shuffled, so a window's neighbour is a random partner.
        return x.roll(1, dims=0).lerp(x, move_data_to_device(share.to(x.dtype), x.device))


def _stretch(x: "Tensor", size: int, max_share: float) -> "Tensor":
    """(batch, size): for each window, one run of True, of any length up to the share."""
    import torch

    length, place = torch.rand(2, len(x), 1, device=x.device)
    length = (length * (int(max_share * size + 1e-6) + 1)).floor()
    first = (place * (size - length + 1)).floor()
    index = torch.arange(size, device=x.device)
    return (index >= first) & (index < first + length)
