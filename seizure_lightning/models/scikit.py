"""Any scikit-learn classifier or pipeline."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import torch
from torch import Tensor, nn

from seizure_lightning.data.datamodule import SeizureDataModule
from seizure_lightning.data.normaliser import Normaliser
from seizure_lightning.data.shape import InputShape
from seizure_lightning.errors import UserError, did_you_mean
from seizure_lightning.evaluation.budget import logit
from seizure_lightning.files.held import find, import_path, is_at_hand, short_name
from seizure_lightning.files.values import constructed, found, held_in, is_estimator, rebuilt
from seizure_lightning.training import skops_files
from seizure_lightning.training.classical import Calibrated, Classical, summarise
from seizure_lightning.training.estimators import (
    balanced,
    blamed_on,
    check_classifies,
    coarsened,
    is_made,
    seeded,
    with_columns,
)
from seizure_lightning.training.optimisation import Optimizer, Schedule


class StoredClassifier(Calibrated):
    """Its state is the bytes of a skops file, so checkpoints and ensembles hold it like weights."""

    skops: Tensor

    def __init__(self, load: Callable[[bytes], Any]) -> None:
        super().__init__()
        self.register_buffer("skops", torch.zeros(0, dtype=torch.uint8))
        self._load = load
        self.fitted: Any = None

    def keep_fitted(self, fitted: Any) -> None:
        """What is tested is what was stored, so that nothing can be lost in between."""
        self.keep(skops=np.frombuffer(skops_files.dumped(fitted), np.uint8))
        self._read()

    def _load_from_state_dict(self, *arguments: Any) -> None:
        super()._load_from_state_dict(*arguments)
        self._read()

    def _read(self) -> None:
        self.fitted = self._load(self.skops.cpu().numpy().tobytes()) if len(self.skops) else None

    @property
    def needs_calibration(self) -> bool:
        return not hasattr(self.fitted, "predict_proba")

    def score(self, x: Tensor) -> Tensor:
        if self.fitted is None:
            return x.new_zeros(len(x))
        fitted, inputs = self.fitted, summarise(x).detach().cpu().double().numpy()
        with blamed_on(type(fitted).__name__):
            table = with_columns(inputs, getattr(fitted, "feature_names_in_", None))
            if self.needs_calibration:
                scores = np.asarray(getattr(fitted, "decision_function", fitted.predict)(table))
            else:
                scores = logit(np.asarray(fitted.predict_proba(table), np.float64)[:, 1])
            if not np.isfinite(scores := scores.astype(np.float32).reshape(len(x))).all():
                raise ValueError("it gave NaN, or a probability outside 0 to 1")
        return torch.from_numpy(scores).to(x.device)


class _Unchanged(Normaliser):
    """It still learns the features' scale, by which an export is checked."""

    def forward(self, x: Tensor) -> Tensor:
        return x


@dataclass(eq=False, repr=False, kw_only=True)
class Sklearn(Classical):
    """Fits a classifier to each window's mean frame. `--model sklearn.svm.SVC` is short for this.

    The classes are balanced by the classifier's own class_weight if that is set, else by
    sample_weight, and if it takes none, by thinning the larger class evenly over time. Without
    predict_proba, its scores are calibrated on validation data. An unset random_state is the fold's
    seed. A ColumnTransformer can choose columns by name: CHANNEL, or CHANNEL_0 and so on.

    Args:
        classifier: The import path of its class.
        classifier_args: Its arguments, which can also be given as keys of `model`. They may be
            estimators, as class_path with init_args, and STEP__NAME reaches into those.
        standardise: Standardise its inputs on interictal training windows. The short form turns
            this off for a pipeline, which then gets the features as they are.
        trusted: Types from outside scikit-learn that fitting adds, and that may be loaded again.
    """

    classifier: str = ""
    classifier_args: dict[str, Any] = field(default_factory=dict)
    standardise: bool = True
    trusted: list[str] = field(default_factory=list)

    # No settings here, so that their names are left to the classifier.
    optimizer: Optimizer = field(default="adamw", init=False)
    learning_rate: float = field(default=0.0, init=False)
    weight_decay: float = field(default=0.0, init=False)
    schedule: Schedule = field(default="constant", init=False)
    patience: int | None = field(default=None, init=False)
    init_from: str | None = field(default=None, init=False)
    finetune: Literal["whole", "head"] = field(default="whole", init=False)
    compiled: bool = field(default=False, init=False)

    accepts = ("spectrogram", "features")

    def __post_init__(self) -> None:
        """It imports nothing that the settings name: they may come from a stranger's predictor."""
        super().__post_init__()
        self.only_trusted: list[str] | None = None
        """Where this is set, the settings are trusted with nothing."""

    def check_settings(self) -> None:
        self.unfitted()

    def unfitted(self) -> Any:
        name, kind = short_name(self.classifier), found(self.classifier)
        if not is_estimator(kind):
            raise UserError(f"model.classifier is {self.classifier}, which is not an estimator.")
        with blamed_on(name):
            named = inspect.signature(kind).parameters if isinstance(kind, type) else {}
            own = {key: x for key, x in self.classifier_args.items() if key in named}
            made = constructed(kind, own) if isinstance(kind, type) else deepcopy(kind)
            known = made.get_params()
            for key in sorted(
                self.classifier_args.keys() - own.keys(), key=lambda x: x.count("__")
            ):
                if key not in known:
                    hint = did_you_mean(f"model.{key}", [f"model.{x}" for x in known])
                    raise UserError(f"model.{key} is not an argument of {name}.{hint}")
                value = rebuilt(self.classifier_args[key])
                is_tuple = isinstance(known[key], tuple) and isinstance(value, list)
                known = made.set_params(**{key: tuple(value) if is_tuple else value}).get_params()
            for part in filter(is_estimator, (made, *known.values())):
                if hasattr(part, "_parameter_constraints"):
                    part._validate_params()
            check_classifies(made, name)
        return made

    def make_network(self, shape: InputShape) -> nn.Module:
        return StoredClassifier(self._loaded)

    def build(self, shape: InputShape) -> None:
        super().build(shape)
        if not self.standardise:
            self.normaliser = _Unchanged.of(shape)

    @contextmanager
    def working_on(self, data: SeizureDataModule) -> Iterator[None]:
        """scikit-learn's own threads keep to this fold's share of the cores."""
        from threadpoolctl import threadpool_limits

        with threadpool_limits(torch.get_num_threads()), super().working_on(data):
            yield

    def fit_arrays(self, inputs: np.ndarray, labels: np.ndarray) -> None:
        from sklearn import config_context

        assert isinstance(self.network, StoredClassifier)
        classifier = self.unfitted()
        inner = classifier.get_params()
        seeds = [key for key, x in inner.items() if key.endswith("random_state") and x is None]
        classifier.set_params(**dict.fromkeys(seeds, self.data.seed))
        kept, weights = balanced(classifier, labels)
        if type(classifier).__name__ == "HistGradientBoostingClassifier":
            inputs = coarsened(inputs, classifier.max_bins)
        by_name = any(type(x).__name__ == "ColumnTransformer" for x in inner.values())
        table = with_columns(inputs[kept], self._columns() if by_name else None)
        with (
            blamed_on(short_name(self.classifier)),
            seeded(self.data.seed),
            config_context(enable_metadata_routing=False),
        ):
            classifier.fit(table, labels[kept], **weights)
        self.network.keep_fitted(classifier)

    def _columns(self) -> list[str]:
        channels, n_bins = self.data.channels, self.data.shape.n_bins
        return [f"{x}_{k}" if n_bins > 1 else x for x in channels for k in range(n_bins)]

    def _loaded(self, content: bytes) -> Any:
        """What the user put into the settings is trusted, as it has been imported to be fitted."""
        names = held_in([self.classifier, self.classifier_args])
        trusted = self.trusted if self.only_trusted is None else self.only_trusted
        if self.only_trusted is None and set(skops_files.outside_types(content)) - set(trusted):
            trusted = [*trusted, *skops_files.outside_types(skops_files.dumped(self.unfitted()))]
        things = [find(name) for name in names if self.only_trusted is None or is_at_hand(name)]
        things += [x for each in things if is_made(each) for x in each.get_params().values()]
        classes = [x if isinstance(x, type) else type(x) for x in things]
        return skops_files.loaded(content, trusted, [x for x in classes if not import_path(x)])
