"""Which channels dominate a model's attention."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seizure_lightning.errors import require, within


@dataclass(frozen=True)
class ChannelSelection:
    """Retraining on the channels that dominate the attention (Zheng et al., section 3.4.3).

    Args:
        enabled: Select channels in each fold, on its validation data.
        dominance: A channel dominates with this many times the median channel's attention, if it
            also stands half as far above the median as the strongest.
        max_channels: If more channels dominate, the strongest are kept.
    """

    enabled: bool = False
    dominance: float = 1.25
    max_channels: int = 5

    def __post_init__(self) -> None:
        require(
            within("channel_selection.dominance", self.dominance, 1, 1000),
            within("channel_selection.max_channels", self.max_channels, 1, 2048),
        )

    def choose(self, channels: Sequence[str], attention: Sequence[float]) -> list[str]:
        """The dominant channels, in their usual order. Empty if none dominates."""
        shares = np.array(attention, np.float32)
        strongest = np.argsort(-shares, kind="stable")[: self.max_channels]
        median = np.median(shares)
        bar = max(self.dominance * median, (median + shares.max()) / 2)
        dominant = strongest[shares[strongest] > bar]
        return [channels[index] for index in sorted(dominant.tolist())]
