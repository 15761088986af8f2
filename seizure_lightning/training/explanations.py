"""What a model attends to, and which channels dominate."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import torch

from seizure_lightning.errors import require, within
from seizure_lightning.training.datamodule import Part, SeizureDataModule
from seizure_lightning.training.predictor import Predictor

_MAX_WINDOWS = 20_000


@torch.no_grad()
def class_means(model: Predictor, data: SeizureDataModule, part: Part) -> dict[str, dict[str, Any]]:
    """Each of the model's explanations, averaged over preictal and over interictal windows."""
    totals: dict[str, dict[str, Any]] = defaultdict(lambda: defaultdict(float))
    counts: dict[str, int] = defaultdict(int)
    for batch in model.on_device(data.windows(part).batches(data.batch_size, _MAX_WINDOWS)):
        explained = model.explain(batch.x)
        if not explained:
            break
        for label, state in enumerate(("interictal", "preictal")):
            counts[state] += int((batch.label == label).sum())
            for name, values in explained.items():
                totals[name][state] += values[batch.label == label].cpu().double().sum(dim=0)
    return {
        name: {
            state: (total / counts[state]).round(decimals=6).tolist()
            for state, total in states.items()
            if counts[state]
        }
        for name, states in totals.items()
    }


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
        shares = torch.tensor(attention)
        strongest = shares.argsort(descending=True, stable=True)[: self.max_channels]
        median = shares.quantile(0.5)
        bar = max(self.dominance * median, (median + shares.max()) / 2)
        dominant = strongest[shares[strongest] > bar]
        return [channels[index] for index in sorted(dominant.tolist())]


def accumulated_attention(model: Predictor, data: SeizureDataModule) -> list[float]:
    """Eq. 10 on the preictal validation windows, as interictal ones spread attention evenly.

    Its softmax is left out: it keeps the ranking, and flattens the shares that the rule compares.
    """
    by_class = class_means(model, data, "val")["channel_attention"]
    return list(by_class.get("preictal", [1 / len(data.channels)] * len(data.channels)))
