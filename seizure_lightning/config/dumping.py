"""Settings are JSON, which not every argument of a callback or of a user's class survives."""

import inspect
import json
import warnings
from dataclasses import is_dataclass, replace
from pydoc import locate
from typing import Any, get_args

from jsonargparse import ArgumentParser, Namespace

from seizure_lightning.files.dotted import Settings

_LOST = "Unable to serialize instance "
"""What jsonargparse writes before the text of a value that it cannot dump."""


def dumped(parser: ArgumentParser, namespace: Namespace) -> Settings:
    """Without the defaults that JSON cannot hold, which the class then fills in itself."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", rf"\s*{_LOST}")
        text = parser.dump(namespace, "json", skip_unset=False, skip_validation=True)
    return json.loads(text, object_hook=_without_lost if _LOST in text else None)


def revived(kind: Any, arguments: Settings) -> Settings:
    """The arguments as `kind` takes them: a dataclass, a class, or a dict with numbers as keys."""
    named = inspect.signature(kind).parameters
    return {name: _revived(x, named[name]) if name in named else x for name, x in arguments.items()}


def _revived(value: Any, parameter: inspect.Parameter) -> Any:
    default = parameter.default
    if isinstance(value, dict) and is_dataclass(default) and not isinstance(default, type):
        return replace(default, **value)
    if isinstance(value, dict) and get_args(parameter.annotation)[:1] == (int,):
        return {int(key): x for key, x in value.items()}
    is_code = inspect.isclass(default) or inspect.isroutine(default)
    if isinstance(value, str) and "." in value and is_code and default is not parameter.empty:
        return locate(value) or value
    return value


def _without_lost(spec: Settings) -> Settings:
    arguments = spec.get("init_args", {}) if "class_path" in spec else {}
    for name, value in list(arguments.items()):
        if isinstance(value, str) and value.startswith(_LOST):
            kind: Any = locate(spec["class_path"])
            parameter = inspect.signature(kind).parameters.get(name)
            arguments[name] = value.removeprefix(_LOST)
            if parameter and arguments[name] == str(parameter.default):
                del arguments[name]
    return spec
