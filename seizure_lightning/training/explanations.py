"""What a model attends to, and which channels dominate."""

from collections import defaultdict
from typing import Any

import torch

from seizure_lightning.data.datamodule import Part, SeizureDataModule
from seizure_lightning.training.predictor import Predictor
from seizure_lightning.training.selection import ChannelSelection  # noqa: F401 (released here)

_MAX_WINDOWS = 20_000


@torch.no_grad()
def class_means(model: Predictor, data: SeizureDataModule, part: Part) -> dict[str, dict[str, Any]]:
    """Each of the model's explanations, averaged over preictal and over interictal windows."""
    totals: dict[str, Any] = defaultdict(float)
    counts = torch.zeros(2, device=model.device)
    for batch in model.batches(data, part, _MAX_WINDOWS):
        explained = model.explain(batch.x)
        if not explained:
            break
        member = torch.stack([batch.label == 0, batch.label == 1]).float()
        counts += member.sum(dim=1)
        for name, values in explained.items():
            totals[name] += torch.tensordot(member, values.float(), dims=1)
    return {
        name: {
            state: (total / count).round(decimals=6).tolist()
            for state, total, count in zip(
                ("interictal", "preictal"), sums.cpu().double(), counts.tolist(), strict=True
            )
            if count
        }
        for name, sums in totals.items()
    }


def accumulated_attention(model: Predictor, data: SeizureDataModule) -> list[float]:
    """Eq. 10 on the preictal validation windows, as interictal ones spread attention evenly.

    Its softmax is left out: it keeps the ranking, and flattens the shares that the rule compares.
    """
    by_class = class_means(model, data, "val")["channel_attention"]
    return list(by_class.get("preictal", [1 / len(data.channels)] * len(data.channels)))
