"""Classical classifiers as tensors, so that they are stored and run like any network.

scikit-learn fits them. Each reads a window's mean over its frames.
"""

from typing import Any

import numpy as np
import torch
from einops import reduce
from torch import Tensor, nn

from seizure_lightning.models.calibration import Calibration, two_logits


def summarise(x: Tensor) -> Tensor:
    return reduce(x, "batch channel frame bin -> batch (channel bin)", "mean")


class Fitted(nn.Module):
    """A module whose buffers take their sizes from fitting, or from the state that is loaded."""

    def keep(self, **arrays: np.ndarray) -> None:
        for name, array in arrays.items():
            old = getattr(self, name)
            setattr(self, name, torch.as_tensor(np.array(array)).to(old))

    def _load_from_state_dict(self, state_dict: Any, prefix: str, *args: Any) -> None:
        for name, buffer in list(self.named_buffers(recurse=False)):
            if prefix + name in state_dict:
                setattr(self, name, buffer.new_empty(state_dict[prefix + name].shape))
        super()._load_from_state_dict(state_dict, prefix, *args)


class Linear(Fitted):
    weight: Tensor
    bias: Tensor

    def __init__(self, n_inputs: int) -> None:
        super().__init__()
        self.register_buffer("weight", torch.zeros(n_inputs))
        self.register_buffer("bias", torch.zeros(1))

    def forward(self, x: Tensor) -> Tensor:
        return two_logits(summarise(x) @ self.weight + self.bias)


class Calibrated(Fitted):
    """A classifier whose `score` ranks windows and is no probability."""

    def __init__(self) -> None:
        super().__init__()
        self.calibration = Calibration()

    def forward(self, x: Tensor) -> Tensor:
        return self.calibration(self.score(x))

    def score(self, x: Tensor) -> Tensor:
        raise NotImplementedError


class Forest(Calibrated):
    """All trees' nodes in one list. A leaf is its own child, so a walk can take extra steps."""

    roots: Tensor
    children_of: Tensor
    feature: Tensor
    threshold: Tensor
    share: Tensor
    depth: Tensor

    def __init__(self) -> None:
        super().__init__()
        for name in ("roots", "feature", "depth"):
            self.register_buffer(name, torch.zeros(1, dtype=torch.long))
        self.register_buffer("children_of", torch.zeros(1, 2, dtype=torch.long))
        self.register_buffer("threshold", torch.zeros(1))
        self.register_buffer("share", torch.zeros(1))

    def score(self, x: Tensor) -> Tensor:
        """The trees' mean vote, which stays low for a rare class however it is weighted."""
        inputs = summarise(x)
        nodes = self.roots.expand(len(inputs), -1)
        for _ in range(int(self.depth)):
            right = inputs.gather(1, self.feature[nodes]) > self.threshold[nodes]
            nodes = self.children_of[nodes, right.long()]
        return self.share[nodes].mean(dim=1)

    def keep_trees(self, trees: list[Any]) -> None:
        """Take over the `tree_` of each fitted scikit-learn tree."""
        roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
        children = []
        for tree, root in zip(trees, roots, strict=True):
            pairs = np.stack([tree.children_left, tree.children_right], axis=1)
            children.append(root + np.where(pairs < 0, np.arange(len(pairs))[:, None], pairs))
        self.keep(
            roots=roots,
            children_of=np.concatenate(children),
            feature=np.concatenate([tree.feature.clip(0) for tree in trees]),
            threshold=np.concatenate([tree.threshold for tree in trees]),
            share=np.concatenate([tree.value[:, 0, 1] for tree in trees]),
            depth=np.array([max(tree.max_depth for tree in trees)]),
        )


class KernelMachine(Calibrated):
    """A support vector machine with a radial kernel."""

    vectors: Tensor
    coefficients: Tensor
    bias: Tensor
    gamma: Tensor

    def __init__(self, n_inputs: int) -> None:
        super().__init__()
        self.register_buffer("vectors", torch.zeros(1, n_inputs))
        for name in ("coefficients", "bias", "gamma"):
            self.register_buffer(name, torch.zeros(1))

    def score(self, x: Tensor) -> Tensor:
        distances = torch.cdist(summarise(x), self.vectors).square()
        return (-self.gamma * distances).exp() @ self.coefficients + self.bias
