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
        with _blamed_on(type(fitted).__name__):
            table = _named(inputs, getattr(fitted, "feature_names_in_", None))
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
        with _blamed_on(name):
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
            _check_classifies(made, name)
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
        kept, weights = _balanced(classifier, labels)
        if type(classifier).__name__ == "HistGradientBoostingClassifier":
            inputs = _coarse(inputs, classifier.max_bins)
        by_name = any(type(x).__name__ == "ColumnTransformer" for x in inner.values())
        table = _named(inputs[kept], self._columns() if by_name else None)
        with (
            _blamed_on(short_name(self.classifier)),
            _seeded(self.data.seed),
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
        things += [x for each in things if _is_made(each) for x in each.get_params().values()]
        classes = [x if isinstance(x, type) else type(x) for x in things]
        return skops_files.loaded(content, trusted, [x for x in classes if not import_path(x)])


def _is_made(thing: object) -> bool:
    return is_estimator(thing) and not isinstance(thing, type)


def _check_classifies(estimator: Any, name: str) -> None:
    from sklearn.utils import get_tags

    kind = get_tags(estimator).estimator_type if hasattr(estimator, "__sklearn_tags__") else None
    ways = ("predict_proba", "decision_function", "predict")
    if kind not in (None, "classifier") or not any(hasattr(estimator, way) for way in ways):
        raise UserError(
            f"model: {name} is a {kind or 'transformer'}, and not a classifier. Give a classifier, "
            "or a pipeline that ends in one."
        )


def _balanced(classifier: Any, labels: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The windows to fit, and the keyword that weighs them.

    No window is repeated, as a classifier's own cross-validation would meet it on both sides.
    """
    from sklearn.utils.validation import has_fit_parameter

    everything, counts = np.arange(len(labels)), np.bincount(labels, minlength=2)
    if not counts.all():
        raise UserError("The thinned training windows lack a class. Raise model.max_windows.")
    if any(hasattr(x, "fit_resample") for x in classifier.get_params().values()):
        return everything, {}  # a sampler of imbalanced-learn does it
    last, prefix = classifier, ""
    while hasattr(last, "steps"):
        name, last = last.steps[-1]
        prefix += f"{name}__"
    inner = last.get_params()
    if any(key.endswith("class_weight") and x is not None for key, x in inner.items()):
        return everything, {}
    if all(
        has_fit_parameter(x, "sample_weight") for x in filter(_is_made, (last, *inner.values()))
    ):
        return everything, {f"{prefix}sample_weight": (len(labels) / 2 / counts)[labels]}
    fewest = counts.min()
    spread = (everything[labels == k][np.arange(fewest) * counts[k] // fewest] for k in (0, 1))
    return np.sort(np.concatenate(list(spread))), {}


def _coarse(inputs: np.ndarray, bins: int) -> np.ndarray:
    """Each value as the mean of its quantile, where the boosting would bin it itself.

    With weights, its own search for the bins takes twenty times as long as the rest of the fit.
    """
    coarse = inputs.copy()
    for column in coarse.T:
        if len(np.unique(column)) > bins:
            edges = np.quantile(column, np.arange(1, bins) / bins)
            _, index = np.unique(edges.searchsorted(column), return_inverse=True)
            column[:] = (np.bincount(index, column) / np.bincount(index))[index]
    return coarse


def _named(inputs: np.ndarray, columns: Any) -> Any:
    if columns is None:
        return inputs
    import pandas as pd

    return pd.DataFrame(inputs, columns=columns)


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Splitters and scoring functions without a random_state draw from NumPy's global one."""
    before = np.random.get_state()
    np.random.seed(seed)
    try:
        yield
    finally:
        np.random.set_state(before)


@contextmanager
def _blamed_on(name: str) -> Iterator[None]:
    try:
        yield
    except (UserError, MemoryError):
        raise
    except Exception as error:  # whatever the user's estimator raises
        raise UserError(f"model: {name} raised {type(error).__name__}: {error}") from error
