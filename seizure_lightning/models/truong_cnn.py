"""The spectrogram CNN of Truong et al. (2018)."""

from torch import nn


class ThreeBlockCnn(nn.Sequential):
    """Unpadded, as published, except along an axis that has become too short for its kernel."""

    def __init__(
        self, n_channels: int, n_frames: int, n_bins: int, *, hidden: int, dropout: float
    ) -> None:
        layers: list[nn.Module] = []
        maps, sizes = n_channels, [n_frames, n_bins]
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
            nn.Dropout(dropout),
            nn.Linear(maps * sizes[0] * sizes[1], hidden),
            nn.Sigmoid(),
            nn.Dropout(dropout),
            nn.Linear(hidden, 2),
        )
