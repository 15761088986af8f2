"""A depth-wise CNN over spectrograms, and the attention MLP with GRU of Affes et al. (2022).

Neither has published layer sizes; these follow the description in Zheng et al.
"""

from dataclasses import dataclass

from einops import einsum, rearrange, reduce
from torch import Tensor, nn

from seizure_lightning.data.windows import InputShape
from seizure_lightning.training.predictor import Predictor

_BANDS = 8


class DepthwiseCnn(nn.Module):
    """Each channel has its own filters. Gives (batch, channel, step, width)."""

    def __init__(self, n_channels: int, n_bins: int, filters: int, width: int) -> None:
        super().__init__()
        maps = n_channels * filters
        self.convolve = nn.Sequential(
            nn.Conv2d(n_channels, maps, 5, stride=2, padding=2, groups=n_channels),
            nn.BatchNorm2d(maps),
            nn.ReLU(),
            nn.AvgPool2d(2, ceil_mode=True),
            nn.Conv2d(maps, maps, 3, stride=2, padding=1, groups=n_channels),
            nn.BatchNorm2d(maps),
            nn.ReLU(),
        )
        self.project = nn.Linear(filters * -(-n_bins // _BANDS), width)

    def forward(self, x: Tensor) -> Tensor:
        pattern = "batch (channel filter) step band -> batch channel step (filter band)"
        return self.project(rearrange(self.convolve(x), pattern, channel=x.shape[1]))


class DepthwiseStage(DepthwiseCnn):
    """The temporal stage of Zheng et al.'s first ablation."""

    def forward(self, x: Tensor) -> Tensor:
        return reduce(super().forward(x), "batch channel step width -> batch channel width", "mean")


class AttentionMlpGru(nn.Module):
    """An MLP scores each channel, and a GRU reads their weighted sum over time."""

    def __init__(self, shape: InputShape, model: "AttentionGru") -> None:
        super().__init__()
        width = model.width
        self.cnn = DepthwiseCnn(shape.n_channels, shape.n_bins, model.filters, width)
        self.score = nn.Sequential(nn.Linear(width, width), nn.Tanh(), nn.Linear(width, 1))
        self.gru = nn.GRU(width, width, batch_first=True)
        self.classify = nn.Linear(width, 2)

    def forward(self, x: Tensor) -> Tensor:
        maps = self.cnn(x)
        pattern = "batch channel, batch channel step width -> batch step width"
        return self.classify(self.gru(einsum(self._attention(maps), maps, pattern))[0][:, -1])

    def explain(self, x: Tensor) -> dict[str, Tensor]:
        return {"channel_attention": self._attention(self.cnn(x))}

    def _attention(self, maps: Tensor) -> Tensor:
        return self.score(maps.mean(dim=2))[..., 0].softmax(dim=1)


@dataclass(eq=False, repr=False, kw_only=True)
class AttentionGru(Predictor):
    """A depth-wise CNN, an attention MLP over channels and a GRU, after Affes et al. (2022).

    Args:
        filters: Filters for each channel.
        width: The size of the MLP and of the GRU.
    """

    filters: int = 4
    width: int = 64

    accepts = ("spectrogram",)
    attends_to_channels = True

    def make_network(self, shape: InputShape) -> nn.Module:
        return AttentionMlpGru(shape, self)
