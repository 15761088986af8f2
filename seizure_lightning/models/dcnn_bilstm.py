"""The deep CNN with a bidirectional LSTM of Daoud and Bayoumi (2019), on the waveform."""

from dataclasses import dataclass
from typing import Literal

from einops import rearrange, reduce
from torch import Tensor, nn

from seizure_lightning.data.windows import InputShape
from seizure_lightning.training.predictor import Optimizer, Predictor


class ConvolutionalBiLstm(nn.Module):
    """Unpadded, the network needs 23 channels. With fewer, a lone column is padded, not lost."""

    def __init__(self, n_channels: int, model: "DcnnBiLstm") -> None:
        super().__init__()
        self.final, filters = model.readout == "final", model.filters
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
        self.dropout = nn.Dropout(model.dropout)
        self.lstm = nn.LSTM(filters, model.hidden, batch_first=True, bidirectional=True)
        self.classify = nn.Linear(2 * model.hidden, 2)

    def forward(self, x: Tensor) -> Tensor:
        image = rearrange(x, "batch channel frame sample -> batch 1 (frame sample) channel")
        steps = reduce(self.convolve(image), "batch map step column -> batch step map", "mean")
        states, (final, _) = self.lstm(self.dropout(steps))
        if not self.final:
            return self.classify(reduce(states, "batch step state -> batch state", "mean"))
        return self.classify(rearrange(final, "direction batch state -> batch (direction state)"))


@dataclass(eq=False, repr=False, kw_only=True)
class DcnnBiLstm(Predictor):
    """The deep CNN with a bidirectional LSTM of Daoud and Bayoumi (2019).

    Args:
        filters: In each of the four convolutions.
        hidden: LSTM units in each direction.
        dropout: Before the LSTM.
        readout: "final" takes each direction's last state, as published, and so hears little of
            the window's middle. "mean" averages the states, and learns weaker changes.
    """

    filters: int = 32
    hidden: int = 20
    dropout: float = 0.1
    readout: Literal["mean", "final"] = "mean"
    optimizer: Optimizer = "rmsprop"

    accepts = ("waveform",)

    def make_network(self, shape: InputShape) -> nn.Module:
        return ConvolutionalBiLstm(shape.n_channels, self)
