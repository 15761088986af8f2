"""Logistic regression, extra trees and an SVM, fitted by scikit-learn in one pass."""

from dataclasses import dataclass

import numpy as np
import torch
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import nn

from seizure_lightning.models.shallow import Calibrated, Forest, KernelMachine, Linear, summarise
from seizure_lightning.training.predictor import Predictor
from seizure_lightning.training.rows import Rows, gather
from seizure_lightning.training.windows import Batch, InputShape


@dataclass(eq=False, repr=False, kw_only=True)
class Classical(Predictor):
    """A model of each window's mean frame. It ignores the optimiser's settings.

    Args:
        max_windows: Training windows beyond this many are thinned evenly over time.
    """

    max_windows: int = 20_000

    def __post_init__(self) -> None:
        super().__post_init__()
        self.automatic_optimization = False

    def fit_arrays(self, inputs: np.ndarray, labels: np.ndarray) -> None:
        raise NotImplementedError

    def configure_optimizers(self) -> OptimizerLRScheduler:
        return None

    def on_train_start(self) -> None:
        batches = self.data.windows("train").batches(self.data.batch_size, self.max_windows)
        inputs, labels = Rows(), Rows()
        for batch in self.on_device(batches):
            inputs.add(summarise(self.normaliser(batch.x)).cpu().double())
            labels.add(batch.label.cpu())
        self.fit_arrays(inputs.joined().numpy(), labels.joined().numpy())
        if isinstance(self.network, Calibrated):
            self._calibrate(self.network)

    def _calibrate(self, network: Calibrated) -> None:
        held_out = self.data.windows("val")
        if len(np.unique(held_out.label)) < 2:
            held_out = self.data.windows("train")
        batches = self.on_device(held_out.batches(self.data.batch_size))
        scores = gather(network.score(self.normaliser(batch.x)) for batch in batches)
        network.calibration.fit(scores, torch.from_numpy(held_out.label).long())

    def training_step(self, batch: Batch, batch_idx: int) -> None:
        self.trainer.should_stop = True


@dataclass(eq=False, repr=False, kw_only=True)
class LogisticRegression(Classical):
    """Logistic regression with balanced classes.

    Args:
        inverse_penalty: scikit-learn's C. Smaller values regularise more.
    """

    inverse_penalty: float = 0.01

    def make_network(self, shape: InputShape) -> nn.Module:
        return Linear(shape.n_channels * shape.n_bins)

    def fit_arrays(self, inputs: np.ndarray, labels: np.ndarray) -> None:
        from sklearn import linear_model

        assert isinstance(self.network, Linear)
        fitted = linear_model.LogisticRegression(
            C=self.inverse_penalty, class_weight="balanced", max_iter=2000
        ).fit(inputs, labels)
        self.network.keep(weight=fitted.coef_[0], bias=fitted.intercept_)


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


@dataclass(eq=False, repr=False, kw_only=True)
class Svm(Classical):
    """A radial-kernel SVM with balanced classes, calibrated on validation data.

    Args:
        inverse_penalty: scikit-learn's C.
    """

    inverse_penalty: float = 1.0
    max_windows: int = 4000

    def make_network(self, shape: InputShape) -> nn.Module:
        return KernelMachine(shape.n_channels * shape.n_bins)

    def fit_arrays(self, inputs: np.ndarray, labels: np.ndarray) -> None:
        from sklearn.svm import SVC

        assert isinstance(self.network, KernelMachine)
        gamma = 1 / (inputs.shape[1] * (inputs.var() or 1.0))
        fitted = SVC(C=self.inverse_penalty, gamma=gamma, class_weight="balanced").fit(
            inputs, labels
        )
        self.network.keep(
            vectors=fitted.support_vectors_,
            coefficients=fitted.dual_coef_[0],
            bias=fitted.intercept_,
            gamma=np.array([gamma]),
        )
