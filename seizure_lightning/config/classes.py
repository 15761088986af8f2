"""Classes by name, as a class_path with init_args."""

import inspect
from copy import copy
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from importlib import import_module
from typing import Any

from seizure_lightning.config.dumping import revived
from seizure_lightning.errors import UserError, did_you_mean, listing
from seizure_lightning.files.code import is_ours
from seizure_lightning.files.dotted import Settings
from seizure_lightning.files.held import find, is_held
from seizure_lightning.files.values import plain, recalled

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


def find_class(key: str, name: str) -> type:
    """One of ours by its name, or any subclass of the key's base class by its import path."""
    (package, _), base = _HOMES[key], base_class(key)
    short = name.removeprefix(f"{package}.")
    kind = find(name) if "." in short else getattr(import_module(package), short, None)
    kind = type(kind) if is_held(name) and not isinstance(kind, type) else kind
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
    kind, arguments = find_class(key, spec["class_path"]), spec["init_args"]
    if not _is_whole(spec):
        return kind(**arguments if is_ours(kind) else revived(kind, recalled(arguments)))
    thing = copy(find(spec["class_path"]))
    changed = {name: x for name, x in arguments.items() if x != plain(getattr(thing, name))}
    vars(thing).update(recalled(changed))
    return thing


def _is_whole(spec: Settings) -> bool:
    """True if the class_path stands for a held object, whose fields are the init_args."""
    return is_held(spec["class_path"]) and not isinstance(find(spec["class_path"]), type)


def instances(value: Any) -> Any:
    """A checked Trainer argument, with each nested class_path made into its object."""
    if isinstance(value, list):
        return [instances(item) for item in value]
    if not isinstance(value, dict):
        return recalled(value)
    if "class_path" in value:
        kind = find(value["class_path"])
        return kind(**revived(kind, instances(value.get("init_args", {}))))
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


def fields_of(key: str, spec: Settings) -> Settings:
    """The arguments that `spec` may have, with their defaults."""
    kind = find_class(key, spec["class_path"])
    return {x.name: MISSING for x in fields(kind)} if _is_whole(spec) else defaults_of(kind)


def chosen(key: str, spec: Settings) -> Settings:
    """`spec` without the arguments that are at their defaults."""
    if _is_whole(spec):
        return spec
    arguments = without_defaults(spec["init_args"], find_class(key, spec["class_path"]))
    if key == "model" and has_members(spec):
        arguments["members"] = [chosen(key, member) for member in arguments.get("members", ())]
    return {"class_path": spec["class_path"], "init_args": arguments}
