"""Nested settings under dotted keys."""

from collections.abc import Mapping
from typing import Any

Settings = dict[str, Any]


def lookup(settings: Settings, dotted: str) -> Any:
    """The value of a dotted key. KeyError if there is none."""
    value: Any = settings
    for part in dotted.split("."):
        if not isinstance(value, dict):
            raise KeyError(dotted)
        value = value[part] if part in value else value.get("init_args", {})[part]
    return value


def flattened(settings: Mapping[str, Any], prefix: str = "") -> Settings:
    """Dotted keys as the command line spells them. A class is its short name."""
    flat: Settings = {}
    for key, value in settings.items():
        if key == "class_path":
            flat[prefix.rstrip(".")] = value.rpartition(".")[2]
        elif isinstance(value, dict):
            flat |= flattened(value, prefix if key == "init_args" else f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat
