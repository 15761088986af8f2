"""Settings as plain data: finding files, `extends`, dotted keys and classes by name."""

import inspect
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import MISSING, fields, is_dataclass
from importlib import import_module
from pathlib import Path
from pydoc import ErrorDuringImport, locate
from typing import Any

from torch import nn

from seizure_lightning.errors import UserError, did_you_mean, listing
from seizure_lightning.files.documents import read_yaml
from seizure_lightning.files.dotted import Settings
from seizure_lightning.training import Predictor

PACKAGES = {
    "source": "seizure_lightning.sources",
    "features": "seizure_lightning.features",
    "division": "seizure_lightning.protocol",
    "model": "seizure_lightning.training",
    "executor": "seizure_lightning.executors",
}
"""The keys that hold a class, and where our own classes for each are."""
_BASES = dict(
    zip(PACKAGES, ("Source", "Extractor", "Division", "Predictor", "Executor"), strict=True)
)
_MAX_EXTENDS = 16


def shipped(kind: str) -> Path:
    """The folder of our "experiments" or "sweeps": inside a wheel, or beside a checkout."""
    package = Path(__file__).parents[1]
    inside = package / "shipped" / kind
    return inside if inside.is_dir() else package.parent / kind


def find_file(name: str | Path, kind: str, named_in: Path | None = None) -> Path:
    """A path, tried first beside the file that it is `named_in`, or the name of a shipped file."""
    path = Path(name).expanduser()
    folders = [named_in.parent, Path()] if named_in else [Path()]
    candidates = [folder / spelling for folder in folders for spelling in (path, f"{path}.yaml")]
    if path.parent.name in ("", kind):
        candidates.append(shipped(kind) / f"{path.name.removesuffix('.yaml')}.yaml")
    for candidate in candidates:
        if candidate.is_file() and not (named_in and _cannot_be_extended(candidate, named_in)):
            return candidate
    known = sorted(each.stem for each in shipped(kind).glob("*.yaml"))
    raise UserError(
        f"{name} is neither a file nor one of the shipped {kind}.{did_you_mean(path.stem, known)} "
        f"They are: {listing(known, 50)}."
    )


def _cannot_be_extended(candidate: Path, by: Path) -> bool:
    """A sweep, or a user's variant, may have the same name as the shipped experiment."""
    return candidate.samefile(by) or "space" in read_yaml(candidate)


def read_experiment_file(path: Path, depth: int = 0) -> Settings:
    """The file's settings over those that it extends. The name is never inherited."""
    return {"name": path.stem} | resolve_extends(read_yaml(path), path, depth)


def resolve_extends(document: Settings, path: Path, depth: int = 0) -> Settings:
    document = dict(document)
    parent, base = document.pop("extends", None), {}
    if depth > _MAX_EXTENDS:
        raise UserError(f"{path} extends itself, directly or through others. Break the circle.")
    try:
        if parent is not None:
            parent_path = find_file(str(parent), "experiments", named_in=path)
            base = read_experiment_file(parent_path, depth + 1)
            del base["name"]
        return overridden(base, document)
    except UserError as error:
        raise (error if depth else UserError(f"{path}: {error}")) from None


def overridden(settings: Settings, changes: Mapping[str, Any]) -> Settings:
    """`settings` with `changes`, whose keys may be dotted and may leave out `init_args`."""
    settings = deepcopy(settings)
    for dotted, value in sorted(changes.items(), key=lambda change: change[0].count(".")):
        key, *inner = dotted.split(".")
        for part in reversed(inner):
            value = {part: value}
        if value is None and isinstance(settings.get(key), dict):
            continue  # a heading with everything under it commented out
        if key in PACKAGES:
            settings[key] = _class_spec(key, settings.get(key, {}), value)
        else:
            settings[key] = _merged(settings.get(key), value)
    return settings


def _merged(old: Any, new: Any) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _merged(old.get(key), value) for key, value in new.items()}
    return deepcopy(new)


def _class_spec(key: str, old: Settings, change: Any) -> Settings:
    change = {"class_path": change} if isinstance(change, str) else change
    if not isinstance(change, dict) or not isinstance(change.get("init_args") or {}, dict):
        raise UserError(
            f"{key} must be a class name, or class_path with init_args: it is {change}."
        )
    given = {
        name: value for name, value in change.items() if name not in ("class_path", "init_args")
    }
    given |= change.get("init_args") or {}
    kept = old.get("init_args", {})
    if "class_path" not in change:
        return old | {"init_args": _merged(kept, given)}
    path = str(change["class_path"])
    if key == "model" and _is_plain_network(path):
        path, given = "Custom", {"module": path, "module_args": given}
    kind = find_class(key, path)
    if "class_path" in old and (before := find_class(key, old["class_path"])) is not kind:
        # Another class keeps the settings that it shares, but a model only within its family.
        related = key != "model" or issubclass(kind, before) or issubclass(before, kind)
        kept = {name: x for name, x in kept.items() if related and name in defaults_of(kind)}
    own = "." in path and not path.startswith("seizure_lightning.")
    path = path if own else f"{PACKAGES[key]}.{kind.__name__}"
    return {"class_path": path, "init_args": _merged(kept, given)}


def _import(path: str) -> object:
    try:
        return locate(path)
    except (ErrorDuringImport, ValueError) as error:
        raise UserError(f"{path} fails to import: {error}") from error


def _is_plain_network(path: str) -> bool:
    kind = _import(path) if "." in path else None
    return (
        isinstance(kind, type) and issubclass(kind, nn.Module) and not issubclass(kind, Predictor)
    )


def base_class(key: str) -> type:
    return getattr(import_module(PACKAGES[key]), _BASES[key])


def find_class(key: str, name: str) -> type:
    """One of ours by its name, or any subclass of the key's base class by its import path."""
    package, base = import_module(PACKAGES[key]), base_class(key)
    kind = _import(name) if "." in name else getattr(package, name, None)
    if isinstance(kind, type) and issubclass(kind, base) and not inspect.isabstract(kind):
        return kind
    ours = [
        word
        for word, each in vars(package).items()
        if isinstance(each, type) and issubclass(each, base) and each is not base
        if not inspect.isabstract(each)
    ]
    raise UserError(
        f"{key} is {name}, which is not a {base.__name__} that can be imported."
        f"{did_you_mean(name, ours)} Use {listing(ours, 20)}, or your own class's import path."
    )


def make(key: str, spec: Settings) -> Any:
    """The object for a class_path and its init_args. Only the key's own kind is ever called."""
    return find_class(key, spec["class_path"])(**spec["init_args"])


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
    return {
        name: value for name, value in arguments.items() if value != defaults.get(name, MISSING)
    }
