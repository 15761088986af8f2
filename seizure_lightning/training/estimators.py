"""Fitting a scikit-learn classifier of which we know nothing in advance."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from seizure_lightning.errors import UserError
from seizure_lightning.files.values import is_estimator


def is_made(thing: object) -> bool:
    return is_estimator(thing) and not isinstance(thing, type)


def check_classifies(estimator: Any, name: str) -> None:
    from sklearn.utils import get_tags

    kind = get_tags(estimator).estimator_type if hasattr(estimator, "__sklearn_tags__") else None
    ways = ("predict_proba", "decision_function", "predict")
    if kind not in (None, "classifier") or not any(hasattr(estimator, way) for way in ways):
        raise UserError(
            f"model: {name} is a {kind or 'transformer'}, and not a classifier. Give a classifier, "
            "or a pipeline that ends in one."
        )


def balanced(classifier: Any, labels: np.ndarray) -> tuple[np.ndarray, dict[str, np.ndarray]]:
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
    if all(has_fit_parameter(x, "sample_weight") for x in filter(is_made, (last, *inner.values()))):
        return everything, {f"{prefix}sample_weight": (len(labels) / 2 / counts)[labels]}
    fewest = counts.min()
    spread = (everything[labels == k][np.arange(fewest) * counts[k] // fewest] for k in (0, 1))
    return np.sort(np.concatenate(list(spread))), {}


def coarsened(inputs: np.ndarray, bins: int) -> np.ndarray:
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


def with_columns(inputs: np.ndarray, columns: Any) -> Any:
    if columns is None:
        return inputs
    import pandas as pd

    return pd.DataFrame(inputs, columns=columns)


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Splitters and scoring functions without a random_state draw from NumPy's global one."""
    before = np.random.get_state()
    np.random.seed(seed)
    try:
        yield
    finally:
        np.random.set_state(before)


@contextmanager
def blamed_on(name: str) -> Iterator[None]:
    try:
        yield
    except (UserError, MemoryError):
        raise
    except Exception as error:  # whatever the user's estimator raises
        raise UserError(f"model: {name} raised {type(error).__name__}: {error}") from error
