"""The keys of an experiment, and how one set of settings overrides another."""

from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from seizure_lightning.config.classes import defaults_of, find_class, has_members, spec_of
from seizure_lightning.config.files import Layers
from seizure_lightning.config.objects import arguments_of, spec_for
from seizure_lightning.config.wrappers import merged, sorted_in, wrapped, wrapper_of
from seizure_lightning.errors import UserError
from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.evaluation.budget import OutOfFold
from seizure_lightning.evaluation.events import Scoring
from seizure_lightning.features import Preprocess, Window
from seizure_lightning.files.dotted import Settings
from seizure_lightning.files.values import plain
from seizure_lightning.protocol import Protocol
from seizure_lightning.protocol.pretraining import Pretrain
from seizure_lightning.tracking.tracker import Tracking
from seizure_lightning.training.selection import ChannelSelection

PLAIN: dict[str, tuple[Any, Any, str]] = {
    "name": (str, "experiment", "The run's name; the config file's by default."),
    "seed": (int, 0, "Each fold's seed follows from it."),
    "seeds": (list[int] | None, None, "Repeat the experiment with each of these in place of seed."),
    "out": (str, "runs", "The folder of runs."),
    "cache": (str, "cache", "The folder of frames."),
    "batch_size": (int, 64, "Windows in a batch."),
    "threads": (int | None, None, "CPU threads for each fold; by default the executor's share."),
    "scoring": (Scoring, "labelled", "The papers' way, over all test time, or as a forecast."),
}
CLASSES = {
    "source": "ChbMit",
    "features": "Stft",
    "division": "Even",
    "model": "B2ViT",
    "executor": "Serial",
}
"""The keys that hold one class, and the default of each."""
GROUPS: dict[str, type] = {
    "protocol": Protocol,
    "preprocess": Preprocess,
    "window": Window,
    "alarm": AlarmRule,
    "out_of_fold": OutOfFold,
    "pretrain": Pretrain,
    "channel_selection": ChannelSelection,
    "tracking": Tracking,
}
LEARNING = ("model", "trainer", "augment")
"""The keys that only Lightning can check. Importing it takes seconds."""


def merged_layers(layers: Layers) -> Settings:
    settings: Settings = {}
    for path, document in layers:
        try:
            settings = overridden(settings, document)
        except UserError as error:
            raise UserError(f"{path}: {error}") from None
    return settings


def overridden(settings: Settings, changes: Mapping[str, Any]) -> Settings:
    """`settings` with `changes`, whose keys may be dotted and may leave out `init_args`.

    A value may be an object. The settings get the JSON value that stands for it.
    """
    settings = deepcopy(settings)
    for dotted, value in sorted(changes.items(), key=lambda change: change[0].count(".")):
        key, *inner = dotted.split(".")
        for part in reversed(inner):
            value = {part: value}
        if value is None and (key in (*GROUPS, "trainer") or isinstance(settings.get(key), dict)):
            continue  # a heading with everything under it commented out
        value = arguments_of(value) if type(value) is GROUPS.get(key) else value
        if key in CLASSES:
            settings[key] = _class_spec(key, settings.get(key, {}), value)
        elif key == "augment":
            settings[key] = _class_specs(key, key, value)
        elif key == "pretrain" and isinstance(value, bool):
            settings[key] = merged(settings.get(key), {"enabled": value})
        elif key in (*GROUPS, "trainer") and not isinstance(value, dict):
            raise UserError(f"{key} is {value}. Put its settings under it.")
        else:
            settings[key] = merged(settings.get(key), plain(value))
    return settings


def _class_specs(name: str, key: str, value: Any) -> list[Settings]:
    items = value if isinstance(value, list | tuple) else [] if value is None else [value]
    if any(
        isinstance(x, int | float) or (isinstance(x, dict) and "class_path" not in x) for x in items
    ):
        raise UserError(
            f"{name} must list class names, or class_path with init_args: it is {value}."
        )
    return [_class_spec(key, {}, item) for item in items]


def _class_spec(key: str, old: Settings, change: Any) -> Settings:
    change = change if isinstance(change, dict) else {"class_path": change}
    if not isinstance(change.get("init_args") or {}, dict):
        raise UserError(
            f"{key} must be a class name, or class_path with init_args: it is {change}."
        )
    given = {name: x for name, x in change.items() if name not in ("class_path", "init_args")}
    given |= change.get("init_args") or {}
    spec, kept = dict(old), old.get("init_args", {})
    if "class_path" in change:
        path, implied = _named(key, change["class_path"], kept)
        kind, given = find_class(key, path), merged(implied, given)
        if "class_path" in old and (before := find_class(key, old["class_path"])) is not kind:
            # Another class keeps the settings that it shares, but a model only within its family.
            related = key != "model" or issubclass(kind, before) or issubclass(before, kind)
            kept = {name: x for name, x in kept.items() if related and name in defaults_of(kind)}
        is_own = "." in path and not path.startswith("seizure_lightning.")
        spec = {"class_path": path} if is_own else spec_of(key, kind, {})
    if wrapper := wrapper_of(spec):
        return spec | {"init_args": sorted_in(wrapper, kept, given)}
    if key == "model" and "members" in given and "class_path" in spec and has_members(spec):
        given["members"] = _class_specs("model.members", key, given["members"])
    return spec | {"init_args": merged(kept, plain(given))}


def _named(key: str, named: Any, kept: Settings) -> tuple[str, Settings]:
    """The class for a name or an object, and the arguments that come with it."""
    if found := wrapped(key, named):
        wrapper, implied = found
        if not (isinstance(named, str) and named == kept.get(wrapper.field)):
            kept[wrapper.arguments] = {}
        return wrapper.class_path, implied
    if isinstance(named, str):
        return named, {}
    spec = spec_for(key, named)
    return spec["class_path"], spec.get("init_args", {})


def is_custom(spec: Settings) -> bool:
    """True for a model or features that also take the arguments of a user's code."""
    return wrapper_of(spec) is not None
