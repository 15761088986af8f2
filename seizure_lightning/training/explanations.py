"""What a model attends to, and which channels dominate."""

from collections import defaultdict
from typing import Any

import torch

from seizure_lightning.training.datamodule import Part, SeizureDataModule
from seizure_lightning.training.predictor import Predictor
from seizure_lightning.training.selection import ChannelSelection  # noqa: F401 (released here)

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


def accumulated_attention(model: Predictor, data: SeizureDataModule) -> list[float]:
    """Eq. 10 on the preictal validation windows, as interictal ones spread attention evenly.

    Its softmax is left out: it keeps the ranking, and flattens the shares that the rule compares.
    """
    by_class = class_means(model, data, "val")["channel_attention"]
    return list(by_class.get("preictal", [1 / len(data.channels)] * len(data.channels)))
