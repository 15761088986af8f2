"""Classes by name, as a class_path with init_args."""

import inspect
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from importlib import import_module
from pydoc import ErrorDuringImport, locate
from typing import Any

from seizure_lightning.errors import UserError, did_you_mean, listing
from seizure_lightning.files.dotted import Settings

_HOMES = {
    "source": ("seizure_lightning.sources", "Source"),
    "features": ("seizure_lightning.features", "Extractor"),
    "division": ("seizure_lightning.protocol", "Division"),
    "executor": ("seizure_lightning.executors", "Executor"),
    "model": ("seizure_lightning.models", "Predictor"),
    "augment": ("seizure_lightning.training.augment", "Augmentation"),
}
"""For each key that names classes: where ours are, and what all must extend."""


def base_class(key: str) -> type:
    return getattr(import_module(_HOMES[key][0]), _HOMES[key][1])


def our_classes(key: str) -> dict[str, type]:
    base = base_class(key)
    return {
        name: each
        for name, each in vars(import_module(_HOMES[key][0])).items()
        if isinstance(each, type) and issubclass(each, base)
        if each is not base and not inspect.isabstract(each)
    }


def imported(path: str) -> object:
    try:
        return locate(path) if "." in path else None
    except (ErrorDuringImport, ValueError) as error:
        raise UserError(f"{path} fails to import: {error}") from error


def find_class(key: str, name: str) -> type:
    """One of ours by its name, or any subclass of the key's base class by its import path."""
    (package, _), base = _HOMES[key], base_class(key)
    short = name.removeprefix(f"{package}.")
    kind = imported(name) if "." in short else getattr(import_module(package), short, None)
    if isinstance(kind, type) and issubclass(kind, base) and not inspect.isabstract(kind):
        return kind
    ours = our_classes(key)
    raise UserError(
        f"{key} is {name}, which is not a {base.__name__} that can be imported."
        f"{did_you_mean(name, ours)} Use {listing(ours, 30)}, or your own class's import path."
    )


def spec_of(key: str, kind: type, arguments: Settings) -> Settings:
    """Our classes go by their package, whichever file holds them."""
    module = _HOMES[key][0] if kind.__module__.startswith("seizure_lightning.") else kind.__module__
    return {"class_path": f"{module}.{kind.__name__}", "init_args": arguments}


def make(key: str, spec: Settings) -> Any:
    """The object for a class_path and its init_args. Only the key's own kind is ever called."""
    return find_class(key, spec["class_path"])(**spec["init_args"])


def instances(value: Any) -> Any:
    """A checked Trainer argument, with each nested class_path made into its object."""
    if isinstance(value, list):
        return [instances(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "class_path" in value:
        kind: Any = locate(value["class_path"])
        return kind(**instances(value.get("init_args", {})))
    return {key: instances(item) for key, item in value.items()}


@cache
def defaults_of(kind: type) -> Settings:
    """The constructor's arguments, with their defaults."""
    found = {name: each.default for name, each in inspect.signature(kind).parameters.items()}
    for each in fields(kind) if is_dataclass(kind) else ():
        if each.name in found and each.default_factory is not MISSING:
            found[each.name] = each.default_factory()
    return found


def without_defaults(arguments: Settings, kind: type) -> Settings:
    """What was chosen. A setting that a later release adds therefore changes no digest."""
    defaults = defaults_of(kind)
    return {name: x for name, x in arguments.items() if x != defaults.get(name, MISSING)}


def has_members(spec: Settings) -> bool:
    return issubclass(find_class("model", spec["class_path"]), find_class("model", "Ensemble"))


def chosen(key: str, spec: Settings) -> Settings:
    """`spec` without the arguments that are at their defaults."""
    arguments = without_defaults(spec["init_args"], find_class(key, spec["class_path"]))
    if key == "model" and has_members(spec):
        arguments["members"] = [chosen(key, member) for member in arguments.get("members", ())]
    return {"class_path": spec["class_path"], "init_args": arguments}
