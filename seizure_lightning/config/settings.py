"""The keys of an experiment, and how one set of settings overrides another."""

import inspect
from collections.abc import Mapping
from copy import deepcopy
from typing import Any

from seizure_lightning.config.classes import (
    defaults_of,
    find_class,
    has_members,
    imported,
    spec_of,
)
from seizure_lightning.config.files import Layers
from seizure_lightning.errors import UserError, did_you_mean
from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.evaluation.budget import OutOfFold
from seizure_lightning.evaluation.events import Scoring
from seizure_lightning.features import Preprocess, Window
from seizure_lightning.files.dotted import Settings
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
    "scoring": (Scoring, "labelled", "The papers' way, or over all test time."),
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
    """`settings` with `changes`, whose keys may be dotted and may leave out `init_args`."""
    settings = deepcopy(settings)
    for dotted, value in sorted(changes.items(), key=lambda change: change[0].count(".")):
        key, *inner = dotted.split(".")
        for part in reversed(inner):
            value = {part: value}
        if value is None and (key in (*GROUPS, "trainer") or isinstance(settings.get(key), dict)):
            continue  # a heading with everything under it commented out
        if key in CLASSES:
            settings[key] = _class_spec(key, settings.get(key, {}), value)
        elif key == "augment":
            settings[key] = _class_specs(key, key, value)
        elif key == "pretrain" and isinstance(value, bool):
            settings[key] = _merged(settings.get(key), {"enabled": value})
        elif key in (*GROUPS, "trainer") and not isinstance(value, dict):
            raise UserError(f"{key} is {value}. Put its settings under it.")
        else:
            settings[key] = _merged(settings.get(key), value)
    return settings


def _merged(old: Any, new: Any) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _merged(old.get(key), value) for key, value in new.items()}
    return deepcopy(new)


def _class_specs(name: str, key: str, value: Any) -> list[Settings]:
    items = [value] if isinstance(value, str | dict) else value or []
    if not isinstance(items, list) or any(
        isinstance(x, dict) and "class_path" not in x for x in items
    ):
        raise UserError(
            f"{name} must list class names, or class_path with init_args: it is {value}."
        )
    return [_class_spec(key, {}, item) for item in items]


def _class_spec(key: str, old: Settings, change: Any) -> Settings:
    change = {"class_path": change} if isinstance(change, str) else change
    if not isinstance(change, dict) or not isinstance(change.get("init_args") or {}, dict):
        raise UserError(
            f"{key} must be a class name, or class_path with init_args: it is {change}."
        )
    given = {name: x for name, x in change.items() if name not in ("class_path", "init_args")}
    given |= change.get("init_args") or {}
    spec, kept = dict(old), old.get("init_args", {})
    if "class_path" in change:
        path = str(change["class_path"])
        if key == "model" and _is_plain_network(path):
            kept = kept if kept.get("module") == path else kept | {"module_args": {}}
            path, given = "Custom", {"module": path} | given
        kind = find_class(key, path)
        if "class_path" in old and (before := find_class(key, old["class_path"])) is not kind:
            # Another class keeps the settings that it shares, but a model only within its family.
            related = key != "model" or issubclass(kind, before) or issubclass(before, kind)
            kept = {name: x for name, x in kept.items() if related and name in defaults_of(kind)}
        is_own = "." in path and not path.startswith("seizure_lightning.")
        spec = {"class_path": path} if is_own else spec_of(key, kind, {})
    if key == "model" and is_custom(spec):
        given = _to_module(given, str(given.get("module", kept.get("module", ""))))
    elif key == "model" and "members" in given and "class_path" in spec and has_members(spec):
        given["members"] = _class_specs("model.members", key, given["members"])
    return spec | {"init_args": _merged(kept, given)}


def is_custom(spec: Settings) -> bool:
    return spec.get("class_path") == "seizure_lightning.models.Custom"


def _is_plain_network(path: str) -> bool:
    from torch import nn

    kind, predictor = imported(path), find_class("model", "Predictor")
    return (
        isinstance(kind, type) and issubclass(kind, nn.Module) and not issubclass(kind, predictor)
    )


def _to_module(given: Settings, module: str) -> Settings:
    """The arguments of a user's module are keys of `model`. Custom holds them as module_args."""
    ours, kind = defaults_of(find_class("model", "Custom")), imported(module)
    named: Mapping[str, inspect.Parameter]
    named = inspect.signature(kind).parameters if isinstance(kind, type) else {}
    takes_any = any(each.kind == each.VAR_KEYWORD for each in named.values())
    theirs = {name: x for name, x in given.items() if name in named or name not in ours}
    if not takes_any and (odd := [x for x in theirs if x not in named]):
        hint = did_you_mean(f"model.{odd[0]}", [f"model.{name}" for name in (*named, *ours)])
        raise UserError(f"model.{odd[0]} is not an argument of {module or 'Custom'}.{hint}")
    rest = {name: x for name, x in given.items() if name not in theirs}
    return _merged(rest, {"module_args": theirs}) if theirs else rest
