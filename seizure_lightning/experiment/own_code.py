"""own_code.json: what a run was given beyond its config.yaml."""

import inspect
from functools import partial
from typing import Any

import numpy as np

from seizure_lightning.errors import UserError
from seizure_lightning.experiment.experiment import Experiment
from seizure_lightning.features import Extractor
from seizure_lightning.features.function import Function
from seizure_lightning.files.atomic import read_record, write_json
from seizure_lightning.files.held import find
from seizure_lightning.files.values import held_in
from seizure_lightning.runs.folder import RUN_FORMAT, Run

_FILE = "own_code.json"
_PROBED_VALUES = 512


def record_own_code(run: Run, experiment: Experiment) -> None:
    """The text of each object in memory, and what a feature function gave for a fixed signal."""
    texts = {name: _text(find(name)) for name in held_in(experiment.settings)}
    probe = features_probe(experiment.features, _channels(run))
    if texts or probe:
        record = {"format": RUN_FORMAT, "in_memory": texts, "features_probe": probe}
        write_json(run.path / _FILE, record)


def check_same_function(run: Run, experiment: Experiment) -> None:
    then = (read_record(run.path / _FILE) or {}).get("features_probe")
    if then and not agree(then, features_probe(experiment.features, _channels(run))):
        raise UserError(
            f"The feature function no longer gives what it gave when {run.path} was scored. Undo "
            "the change to it, or run fit again."
        )


def features_probe(features: Extractor, n_channels: int) -> list[float] | None:
    """Unlike a digest of its code, this survives a new comment, file or version of Python.

    None for our extractors, and for a function that draws random numbers.
    """
    if not isinstance(features, Function):
        return None
    first, second = (thinned(features.on_noise(n_channels, again)) for again in (False, True))
    return first if agree(first, second) else None


def thinned(values: np.ndarray) -> list[float]:
    """The first values, and a sum that stands for the rest."""
    finite = np.nan_to_num(values.astype(np.float64), posinf=0, neginf=0)
    return [*finite.ravel()[:_PROBED_VALUES].tolist(), float(np.abs(finite).sum())]


def agree(then: list[float], now: list[float] | None) -> bool:
    return now is not None and len(then) == len(now) and np.allclose(then, now, 1e-4, 1e-7)


def _channels(run: Run) -> int:
    return next((len(each["channels"]) for each in run.plan["patients"] if each["folds"]), 1)


def _text(thing: Any) -> str:
    """Its source where Python still has it, after the plain values that it was made with."""
    if isinstance(thing, partial):
        return (
            f"partial with {thing.args!r:.200} and {thing.keywords!r:.800} of\n{_text(thing.func)}"
        )
    try:
        source = inspect.getsource(thing)
    except (OSError, TypeError):
        return f"{thing!r:.2000}"
    reached = inspect.getclosurevars(thing) if inspect.isfunction(thing) else None
    values = {**reached.globals, **reached.nonlocals} if reached else {}
    plain = {k: x for k, x in values.items() if isinstance(x, int | float | str | tuple | list)}
    return "".join(f"{name} = {x!r:.200}\n" for name, x in plain.items()) + source
