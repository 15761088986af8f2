"""The spectrogram CNN of Truong et al. (2018)."""

from dataclasses import dataclass

from torch import nn

from seizure_lightning.data.windows import InputShape
from seizure_lightning.training.predictor import Optimizer, Predictor


class ThreeBlockCnn(nn.Sequential):
    """Unpadded, as published, except along an axis that has become too short for its kernel."""

    def __init__(self, shape: InputShape, model: "TruongCnn") -> None:
        layers: list[nn.Module] = []
        maps, sizes = shape.n_channels, [shape.n_frames, shape.n_bins]
        for filters, kernel, stride, round_up in (
            (16, 5, 2, True),
            (32, 3, 1, False),
            (64, 3, 1, False),
        ):
            padding = [kernel // 2 if size < kernel else 0 for size in sizes]
            sizes = [
                (s + 2 * p - kernel) // stride + 1 for s, p in zip(sizes, padding, strict=True)
            ]
            pool = [min(size, 2) for size in sizes]
            sizes = [max((size + round_up) // 2, 1) for size in sizes]
            layers += [
                nn.BatchNorm2d(maps),
                nn.Conv2d(maps, filters, kernel, stride, (padding[0], padding[1])),
                nn.ReLU(),
                nn.MaxPool2d((pool[0], pool[1]), ceil_mode=round_up),
            ]
            maps = filters
        super().__init__(
            *layers,
            nn.Flatten(),
            nn.Dropout(model.dropout),
            nn.Linear(maps * sizes[0] * sizes[1], model.hidden),
            nn.Sigmoid(),
            nn.Dropout(model.dropout),
            nn.Linear(model.hidden, 2),
        )


@dataclass(eq=False, repr=False, kw_only=True)
class TruongCnn(Predictor):
    """The three-block CNN of Truong et al. (2018).

    Args:
        hidden: Units of the dense layer.
        dropout: Before each dense layer.
    """

    hidden: int = 256
    dropout: float = 0.5
    optimizer: Optimizer = "adam"
    learning_rate: float = 5e-4

    accepts = ("spectrogram",)

    def make_network(self, shape: InputShape) -> nn.Module:
        return ThreeBlockCnn(shape, self)
