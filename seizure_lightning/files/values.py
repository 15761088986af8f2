"""Python values as the JSON values that settings hold, and back."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from copy import deepcopy
from enum import Enum
from math import isfinite
from pathlib import PurePath
from typing import Any

import numpy as np

from seizure_lightning.errors import UserError
from seizure_lightning.files.held import HeldFunction, find, hold, import_path, is_held, name_of

NAMING = ("class_path", "import", "module", "classifier", "function")
"""The keys whose values name code."""
_MARKS = ("import", "tuple", "items", "float")


def plain(value: Any) -> Any:
    """As a YAML file would give it. What it could not give is held, and stands by its name."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, PurePath | Enum):
        return value.name if isinstance(value, Enum) else str(value)
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, list | tuple | range):
        return list(map(plain, value))
    if isinstance(value, Mapping):
        return {key: name_of(x) if _is_class(key, x) else plain(x) for key, x in value.items()}
    return hold(value)


def _is_class(key: object, value: object) -> bool:
    return key == "class_path" and isinstance(value, type)


def with_held(value: Any, change: Callable[[str], Any]) -> Any:
    """`value` with `change` applied to each held name in it."""
    if isinstance(value, list):
        return [with_held(each, change) for each in value]
    if isinstance(value, dict):
        return {key: with_held(each, change) for key, each in value.items()}
    return change(value) if is_held(value) else value


def recalled(value: Any) -> Any:
    """The reverse of `plain`. Objects are copied, so that no fold sees what another did to them."""
    return with_held(value, lambda name: deepcopy(find(name)))


def names_in(value: Any, key: str = "") -> Iterator[str]:
    """Every import path and held name in these settings."""
    if isinstance(value, dict):
        yield from (name for inner, each in value.items() for name in names_in(each, inner))
    elif isinstance(value, list):
        yield from (name for each in value for name in names_in(each))
    elif is_held(value) or (key in NAMING and isinstance(value, str)):
        yield value


def held_in(value: Any) -> list[str]:
    return list(dict.fromkeys(filter(is_held, names_in(value))))


def described(value: Any) -> Any:
    """An argument of an estimator or a function, with nothing lost. What is described stays so.

    An estimator becomes class_path and init_args, and an importable function `{import: path}`.
    """
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not isfinite(value):
        return {"float": str(value)}
    if type(value) in (str, int, float, bool, type(None)):
        return value
    if type(value) in (list, tuple):
        items = list(map(described, value))
        return items if isinstance(value, list) or _is_step(items) else {"tuple": items}
    if type(value) is dict and all(isinstance(key, str) for key in value):
        return {key: name_of(x) if _is_class(key, x) else described(x) for key, x in value.items()}
    if type(value) is dict:
        return {"items": [[described(key), described(x)] for key, x in value.items()]}
    if is_estimator(value) and not isinstance(value, type):
        return _of_estimator(value)
    return {"import": path} if (path := import_path(value)) else hold(value)


def is_estimator(thing: object) -> bool:
    """A class or an object that keeps scikit-learn's conventions."""
    return hasattr(thing, "get_params") and hasattr(thing, "fit")


def _of_estimator(estimator: Any) -> Any:
    """Its unfitted self. One that is more than its arguments, as after `set_output`, is held."""
    from sklearn.base import clone

    kind, arguments = type(estimator), estimator.get_params(deep=False)
    try:
        unfitted = clone(estimator)
        is_whole = vars(unfitted).keys() == vars(kind(**arguments)).keys()
    except (TypeError, RuntimeError) as error:
        raise UserError(f"{kind.__name__} cannot be copied for each fold: {error}") from error
    if unfitted is estimator:
        raise UserError(
            f"{kind.__name__} keeps what it has learnt, perhaps from test data. Give an estimator "
            "that each fold can fit, or hand in its probabilities with score_folds."
        )
    if not is_whole:
        return hold(unfitted)
    defaults = {name: x.default for name, x in inspect.signature(kind).parameters.items()}
    chosen = {
        name: described(x)
        for name, x in arguments.items()
        if not (name in defaults and _is_same(x, defaults[name]))
    }
    return {"class_path": name_of(kind), "init_args": chosen}


def _is_same(value: Any, default: Any) -> bool:
    is_simple = type(value) is type(default) and isinstance(value, str | int | float | tuple)
    return value is default or (is_simple and repr(value) == repr(default))


def _is_step(items: list[Any]) -> bool:
    """A named estimator, as pipelines list them."""
    is_pair = len(items) in (2, 3) and isinstance(items[0], str)
    return is_pair and isinstance(items[1], dict) and "class_path" in items[1]


def rebuilt(value: Any) -> Any:
    """The reverse of `described`. It calls what the value names, so give it no stranger's."""
    if is_held(value):
        thing = find(value)
        is_function = callable(thing) and not (isinstance(thing, type) or is_estimator(thing))
        return HeldFunction(value) if is_function else deepcopy(thing)
    if isinstance(value, list):
        return (tuple if _is_step(value) else list)(map(rebuilt, value))
    if not isinstance(value, dict):
        return value
    if "class_path" in value:
        beside = {name: x for name, x in value.items() if name not in ("class_path", "init_args")}
        return constructed(found(value["class_path"]), (value.get("init_args") or {}) | beside)
    if len(value) == 1 and (mark := next(iter(value))) in _MARKS:
        readers: dict[str, Any] = {"import": found, "tuple": tuple, "items": dict, "float": float}
        return readers[mark](rebuilt(value[mark]))
    return {key: rebuilt(each) for key, each in value.items()}


def found(name: str) -> Any:
    if (thing := find(name)) is None:
        raise UserError(
            f'"{name}" cannot be imported. Write it as module.name, and check that the module is '
            "installed or lies in the working directory."
        )
    return thing


def constructed(kind: Any, arguments: Mapping[str, Any]) -> Any:
    """YAML has no tuples, so a list is taken for one where the default is one."""
    named = inspect.signature(kind).parameters
    tuples = [name for name, each in named.items() if isinstance(each.default, tuple)]
    values = {name: rebuilt(x) for name, x in arguments.items()}
    return kind(
        **{k: tuple(x) if k in tuples and isinstance(x, list) else x for k, x in values.items()}
    )
