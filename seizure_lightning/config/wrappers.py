"""A user's network, classifier or function, inside the class of ours that runs it."""

import inspect
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

from seizure_lightning.config.classes import base_class, defaults_of, find_class
from seizure_lightning.errors import UserError, did_you_mean
from seizure_lightning.files.dotted import Settings
from seizure_lightning.files.held import find, hold, import_path, name_of
from seizure_lightning.files.values import described, held_in, is_estimator, plain


class Wrapper(NamedTuple):
    key: str
    class_path: str
    field: str
    """The setting that names the user's code."""

    @property
    def arguments(self) -> str:
        """The setting that holds that code's own arguments."""
        return f"{self.field}_args"


CUSTOM = Wrapper("model", "seizure_lightning.models.Custom", "module")
SKLEARN = Wrapper("model", "seizure_lightning.models.Sklearn", "classifier")
FUNCTION = Wrapper("features", "seizure_lightning.features.Function", "function")


def wrapper_of(spec: Settings) -> Wrapper | None:
    return next(
        (x for x in (CUSTOM, SKLEARN, FUNCTION) if x.class_path == spec.get("class_path")), None
    )


def wrapped(key: str, named: Any) -> tuple[Wrapper, Settings] | None:
    """The wrapper and its settings, if this object or import path needs one."""
    if key not in ("model", "features"):
        return None
    thing = find(named) if isinstance(named, str) else named
    if issubclass(thing if isinstance(thing, type) else type(thing), base_class(key)):
        return None
    if key == "features":
        is_function = callable(thing) and not isinstance(thing, type)
        return (FUNCTION, _of_function(named)) if is_function else None
    if is_estimator(thing):
        return SKLEARN, _of_estimator(named if isinstance(thing, type) else thing)
    from torch import nn

    if isinstance(thing, nn.Module):
        raise UserError(
            f"model is a {type(thing).__name__} that has weights, and each fold needs new ones. "
            "Give its class, with its arguments as model.NAME, and any weights as model.init_from."
        )
    is_network = isinstance(thing, type) and issubclass(thing, nn.Module)
    return (CUSTOM, {"module": _name(named)}) if is_network else None


def _name(named: Any) -> str:
    return named if isinstance(named, str) else name_of(named)


def _of_function(named: Any) -> Settings:
    if isinstance(named, partial) and not named.args and (path := import_path(named.func)):
        if not held_in(arguments := described(named.keywords)):
            return {"function": path, "function_args": arguments}
        return {"function": hold(named)}
    return {"function": _name(named)}


def _of_estimator(named: Any) -> Settings:
    if isinstance(named, str | type):
        path, arguments, kinds = _name(named), Settings(), [find(_name(named))]
    else:
        spec = described(named)
        path, arguments = (spec, {}) if isinstance(spec, str) else spec.values()
        kinds = [type(named), *map(type, named.get_params().values())]
    is_pipeline = any(base.__name__ == "Pipeline" for kind in kinds for base in kind.__mro__)
    return {"classifier": path, "classifier_args": arguments, "standardise": not is_pipeline}


def sorted_in(wrapper: Wrapper, kept: Settings, given: Settings) -> Settings:
    """The code's own arguments are given as keys of model or features. The wrapper holds them."""
    given, ours = dict(given), defaults_of(find_class(wrapper.key, wrapper.class_path))
    named = given.get(wrapper.field, kept.get(wrapper.field, ""))
    if not isinstance(named, str):
        given = merged(_of_object(wrapper, given.pop(wrapper.field)), given)
    if wrapper is not CUSTOM and not (isinstance(named, str) and named == kept.get(wrapper.field)):
        kept = kept | {wrapper.arguments: {}}
    if not isinstance(listed := given.pop(wrapper.arguments, None) or {}, Mapping):
        raise UserError(f"{wrapper.key}.{wrapper.arguments} must map names to values.")
    theirs = {name: x for name, x in given.items() if name not in ours}
    if wrapper is CUSTOM and not set(ours) <= {*given, wrapper.arguments}:  # config.yaml has all
        theirs = _of_module(str(given.get("module", kept.get("module", ""))), given, ours)
    rest = {name: plain(x) for name, x in given.items() if name not in theirs}
    arguments = dict(kept.get(wrapper.arguments, {}))
    for name, value in (*listed.items(), *theirs.items()):
        value = plain(value) if wrapper is CUSTOM else described(value)
        if wrapper is CUSTOM or (_is_spec(arguments.get(name)) and not _is_spec(value)):
            value = merged(arguments.get(name), value)
        arguments[name] = value
    return kept | rest | {wrapper.arguments: arguments}


def _is_spec(value: Any) -> bool:
    return isinstance(value, dict) and "class_path" in value


def _of_object(wrapper: Wrapper, thing: Any) -> Settings:
    if (found := wrapped(wrapper.key, thing)) is None or found[0] is not wrapper:
        raise UserError(f"{wrapper.key}.{wrapper.field} is {thing!r}, which is no {wrapper.field}.")
    return found[1]


def _of_module(module: str, given: Settings, ours: Settings) -> Settings:
    """A module's own argument goes before a setting of ours with the same name."""
    kind = find(module)
    named: Mapping[str, inspect.Parameter]
    named = inspect.signature(kind).parameters if isinstance(kind, type) else {}
    takes_any = any(each.kind == each.VAR_KEYWORD for each in named.values())
    theirs = {name: x for name, x in given.items() if name in named or name not in ours}
    if not takes_any and (odd := [x for x in theirs if x not in named]):
        hint = did_you_mean(f"model.{odd[0]}", [f"model.{name}" for name in (*named, *ours)])
        raise UserError(f"model.{odd[0]} is not an argument of {module or 'Custom'}.{hint}")
    return theirs


def merged(old: Any, new: Any) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: merged(old.get(key), value) for key, value in new.items()}
    return new
