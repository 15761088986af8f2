"""Extremely randomised trees (Geurts et al. 2006)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from seizure_lightning.data.windows import InputShape
from seizure_lightning.training.classical import Calibrated, Classical, summarise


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


@dataclass(eq=False, repr=False, kw_only=True)
class ExtraTrees(Classical):
    """Extremely randomised trees with balanced classes, calibrated on validation data.

    Args:
        trees: The size of the forest.
        min_leaf: The fewest windows in a leaf.
    """

    trees: int = 300
    min_leaf: int = 5

    def make_network(self, shape: InputShape) -> nn.Module:
        return Forest()

    def fit_arrays(self, inputs: np.ndarray, labels: np.ndarray) -> None:
        from sklearn.ensemble import ExtraTreesClassifier

        assert isinstance(self.network, Forest)
        fitted = ExtraTreesClassifier(
            self.trees,
            min_samples_leaf=self.min_leaf,
            class_weight="balanced",
            random_state=self.data.seed,
        ).fit(inputs, labels)
        self.network.keep_trees([each.tree_ for each in fitted.estimators_])
