"""The part of a predictor that is not ours: scikit-learn's files, and the user's functions.

A predictor may come from a stranger. So nothing that it names is called unless it is part of
scikit-learn, a function in the user's own files, or named as trusted.
"""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from seizure_lightning.config.wrappers import FUNCTION, wrapper_of
from seizure_lightning.errors import UserError, listing
from seizure_lightning.experiment.own_code import agree, features_probe
from seizure_lightning.features import Extractor
from seizure_lightning.files.atomic import write_bytes
from seizure_lightning.files.code import is_users
from seizure_lightning.files.held import (
    find,
    held_name,
    is_at_hand,
    is_held,
    short_name,
    standing_in,
)
from seizure_lightning.files.identity import checksum
from seizure_lightning.files.values import held_in, names_in
from seizure_lightning.inference.onnx_export import plausible_windows
from seizure_lightning.models.scikit import Sklearn, StoredClassifier
from seizure_lightning.training import Predictor
from seizure_lightning.training.skops_files import outside_types

Trusted = Sequence[Any]
"""Import paths, or the classes and functions themselves."""
Manifest = Mapping[str, Any]
_HOW = "with predict --trusted [NAME, ...], or StreamingPredictor(trusted=[...])"


class OutsideCodeError(UserError):
    """The predictor's files are in order, but not the code that they need."""


def _listed(trusted: Trusted) -> list[Any]:
    return [trusted] if isinstance(trusted, str) or callable(trusted) else list(trusted)


def _files(model: Predictor) -> dict[str, str]:
    """The file for each of the model's states that is a fitted classifier."""
    parts = (name for name, x in model.named_modules() if isinstance(x, StoredClassifier))
    names = [f"{name}.skops" for name in parts]
    return {
        x: "model.skops" if len(names) == 1 else f"model-{k}.skops" for k, x in enumerate(names)
    }


def write_classifiers(folder: Path, model: Predictor, weights: dict[str, Tensor]) -> dict[str, Any]:
    """Move them out of `weights` into files that skops opens. Returns keys for the manifest."""
    files = _files(model)
    for state, name in files.items():
        write_bytes(folder / name, weights.pop(state).numpy().tobytes())
    sealed = {f"{name}.checksum": checksum(folder / name) for name in files.values()}
    return sealed | ({"model_probe": _model_probe(model)} if files else {})


def read_classifiers(
    folder: Path, manifest: Manifest, model: Predictor, trusted: Trusted
) -> dict[str, Tensor]:
    """The states that `write_classifiers` took out, if they hold only what is trusted."""
    states, names = {}, [name for each in _listed(trusted) for name in _names(each)]
    for state, name in _files(model).items():
        path, way_out = folder / name, "Export it again."
        try:
            content = path.read_bytes()
            refused = [each for each in outside_types(content) if each not in names]
        except (FileNotFoundError, UserError):
            raise OutsideCodeError(f"{path} is missing or damaged. {way_out}") from None
        if refused:
            raise OutsideCodeError(
                f"{path} holds the untrusted {listing(refused, 50)}, from outside scikit-learn. "
                f"Loading would run that code. If you trust it, name it {_HOW}."
            )
        if checksum(path) != manifest.get(f"{name}.checksum"):
            raise OutsideCodeError(f"{path} is damaged, or is not this predictor's. {way_out}")
        states[state] = torch.from_numpy(np.frombuffer(content, np.uint8).copy())
    for part in model.modules():
        if isinstance(part, Sklearn):
            part.only_trusted = names
    return states


@contextmanager
def vouched_for(path: Path, manifest: Manifest, trusted: Trusted) -> Iterator[None]:
    """Inside this, the manifest's features can be made. `trusted` stands in for lost objects."""
    features = manifest.get("features", {})
    is_function = isinstance(features, dict) and wrapper_of(features) is FUNCTION
    named = list(names_in(features.get("init_args"))) if is_function else []
    allowed = [name for each in _listed(trusted) for name in _names(each)]
    if refused := [x for x in named if not (is_held(x) or x in allowed or _is_own(x))]:
        raise OutsideCodeError(
            f"{path} would call {listing(refused)}, which is untrusted, as it is not in a file of "
            f"your own that can be imported here. If you trust it, name it {_HOW}."
        )
    with standing_in(_stand_ins(held_in([features, manifest.get("model")]), trusted)):
        if lost := [name for name in named if is_held(name) and not is_at_hand(name)]:
            raise OutsideCodeError(
                f"{path} needs the function {short_name(lost[0])}, which was given in memory. "
                f"Define it again, or save it in a module, and hand it over {_HOW}."
            )
        yield


def _is_own(name: str) -> bool:
    """Defined in the user's files, and not merely imported there."""
    thing = None if name.startswith("__main__.") else find(name)
    thing = thing.func if isinstance(thing, partial) else thing
    return isinstance(getattr(thing, "__module__", None), str) and is_users(thing)


def _names(thing: Any) -> list[str]:
    """As the user writes it, and as skops does."""
    if isinstance(thing, str):
        return [thing]
    return [f"{getattr(thing, '__module__', '')}.{getattr(thing, '__name__', '')}"]


def _stand_ins(names: Sequence[str], trusted: Trusted) -> dict[str, Any]:
    """By their code, else by their names, else the one function left for the one name left."""
    things = [find(x) if isinstance(x, str) else x for x in _listed(trusted)] if names else []
    known = {held_name(x): x for x in things if callable(x)}
    found = {name: known.pop(name) for name in names if name in known}
    for name in (x for x in names if x not in found):
        if len(alike := [x for x in known if short_name(x) == short_name(name)]) == 1:
            found[name] = known.pop(alike[0])
    left = [x for x in names if x not in found and not is_at_hand(x)]
    functions = [x for x in known.values() if not isinstance(x, type)]
    return found | ({left[0]: functions[0]} if len(left) == len(functions) == 1 else {})


def check_unchanged(path: Path, manifest: Manifest, model: Predictor, features: Extractor) -> None:
    """A predictor holds no code, so the code that it finds must still give what it gave."""
    then = manifest.get("features_probe")
    if then and not agree(then, features_probe(features, len(manifest["channels"]))):
        raise OutsideCodeError(
            f"{manifest['features']['init_args']['function']} no longer gives the features that "
            f"{path.parent} was trained on. Undo the change to it, or run fit and export again."
        )
    if (then := manifest.get("model_probe")) and not np.allclose(
        then, _model_probe(model) or -1, 0, 1e-3
    ):
        raise OutsideCodeError(
            f"The classifier in {path.parent} no longer gives the probabilities that it gave at "
            "export. Undo any change to its steps or to scikit-learn's version, or fit again."
        )


def _model_probe(model: Predictor) -> list[float] | None:
    """None if it cannot take windows that are made up, or answers at random."""
    windows = plausible_windows(model.cpu().eval(), 8)
    try:
        with torch.inference_mode(), warnings.catch_warnings(action="ignore"):
            first, second = (model.probability(windows).tolist() for _ in "12")
    except UserError:
        return None
    return list(first) if np.allclose(first, second, 0, 1e-5) else None
