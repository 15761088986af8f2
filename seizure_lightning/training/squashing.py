"""Finds a network that gives probabilities where we take logits, whatever function it ends in."""

from copy import deepcopy

import torch

from seizure_lightning.training.predictor import Predictor

_DRAWS = 20
SQUASHED = (
    "SQUASHED: the network of {name} seems to end in a sigmoid, a softmax or the like, as its "
    "output stays in a narrow range or on one side of 0 whatever its weights. We take that output "
    "for logits, so its probabilities, alarms and threshold scores are wrong. Return logits from "
    "forward, and use a loss that takes them."
)


@torch.no_grad()
def is_squashed(model: Predictor) -> bool:
    """Under large random weights, true log odds grow large and take both signs."""
    assert model.shape is not None
    generator, found = torch.Generator().manual_seed(0), []
    with torch.random.fork_rng(devices=[]):
        try:
            network = deepcopy(model.network).cpu().eval()
            for _ in range(_DRAWS):
                for weights in network.parameters():
                    weights.normal_(0, 3, generator=generator)
                logits = network(torch.randn(2, *model.shape[:3], generator=generator))
                found.append(logits[:, 1] - logits[:, 0])
        except Exception:  # a network need not work with any weights, and then we cannot tell
            return False
    odds = torch.cat(found)
    odds = odds[odds.isfinite()]
    if len(odds) < _DRAWS or odds.min() == odds.max():
        return False
    return bool(odds.abs().max() <= 1.001 or odds.min() >= 0 or odds.max() <= 0)
