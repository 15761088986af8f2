"""The deep CNN with a bidirectional LSTM of Daoud and Bayoumi (2019), on the waveform."""

from einops import rearrange, reduce
from torch import Tensor, nn


class ConvolutionalBiLstm(nn.Module):
    """Unpadded, the network needs 23 channels. With fewer, a lone column is padded, not lost."""

    def __init__(
        self, n_channels: int, *, filters: int, hidden: int, dropout: float, final: bool
    ) -> None:
        super().__init__()
        self.final = final
        layers: list[nn.Module] = []
        maps, columns = 1, n_channels
        for block in range(4):
            if columns == 1:
                layers.append(nn.ZeroPad2d((0, 1, 0, 0)))
            columns = max(columns - 1, 1)
            layers += [nn.Conv2d(maps, filters, (3, 2)), nn.ReLU(), nn.BatchNorm2d(filters)]
            if block < 3:
                layers.append(nn.MaxPool2d((2, min(columns, 2))))
                columns = max(columns // 2, 1)
            maps = filters
        self.convolve = nn.Sequential(*layers)
        self.dropout = nn.Dropout(dropout)
        self.lstm = nn.LSTM(filters, hidden, batch_first=True, bidirectional=True)
        self.classify = nn.Linear(2 * hidden, 2)

    def forward(self, x: Tensor) -> Tensor:
        image = rearrange(x, "batch channel frame sample -> batch 1 (frame sample) channel")
        steps = reduce(self.convolve(image), "batch map step column -> batch step map", "mean")
        states, (final, _) = self.lstm(self.dropout(steps))
        if not self.final:
            return self.classify(reduce(states, "batch step state -> batch state", "mean"))
        return self.classify(rearrange(final, "direction batch state -> batch (direction state)"))
