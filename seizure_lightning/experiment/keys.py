"""A stage's key, which follows from all that the stage is given.

Every field of every input counts, so a new setting or input is covered unasked. The exceptions are
stated: a field with `compare=False` in its own class, or an entry below. A field at its
default is left out, so that one which a later release adds changes no key.
"""

import json
from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import MISSING, Field, fields, is_dataclass
from pathlib import Path
from typing import Any

from seizure_lightning.files.code import code_identity, loaded_code
from seizure_lightning.files.identity import digest
from seizure_lightning.protocol.labels import Labels
from seizure_lightning.runs.store import STAGE_FORMAT
from seizure_lightning.timeline import Patient

NO_EFFECT_IN_TRAINER = (
    *("enable_progress_bar", "enable_model_summary", "log_every_n_steps", "profiler"),
    *("accelerator", "devices", "logger", "enable_checkpointing"),
)
"""They say where a training runs, or who watches it."""
_NO_EFFECT: dict[type, tuple[str, ...]] = {Patient: ("notes", "account")}
"""They only tell the user about the input."""
_LARGE = (Patient, Labels)
"""Frozen, and shared by all the stages of all of a patient's folds, so described once."""
_REMEMBERED = 256
_recent: OrderedDict[int, tuple[object, str]] = OrderedDict()


class Stage:
    """A frozen dataclass that stands, among a later stage's inputs, as its `key`."""

    @property
    def key(self) -> str:
        raise NotImplementedError


def key_of(*inputs: object) -> str:
    return digest(STAGE_FORMAT, json.dumps(inputs, sort_keys=True, default=_described))


def given(thing: Any) -> list[Any]:
    """A dataclass's kind, and those of its fields that count."""
    left_out = _NO_EFFECT.get(type(thing), ())
    counted = (x for x in fields(thing) if x.compare and x.name not in left_out)
    values = {x.name: getattr(thing, x.name) for x in counted if not _is_default(thing, x)}
    return [code_identity(type(thing)), values]


def _is_default(thing: object, field: Field[Any]) -> bool:
    default = field.default if field.default_factory is MISSING else field.default_factory()
    value = getattr(thing, field.name)
    return type(value) is type(default) and (value == default) is True


def _described(thing: Any) -> Any:
    """As JSON, of which the parts come here in their turn."""
    if isinstance(thing, Stage):
        return thing.key
    if isinstance(thing, _LARGE):
        return _remembered(thing)
    if isinstance(thing, Path):  # a plan's files_key has the content, wherever the folder lies
        return thing.name
    if isinstance(thing, Mapping):
        return dict(thing)
    if isinstance(thing, type):
        return code_identity(thing)
    return given(thing) if is_dataclass(thing) else loaded_code(thing).digest


def _remembered(thing: object) -> str:
    if id(thing) not in _recent:
        _recent[id(thing)] = (thing, key_of(given(thing)))
        if len(_recent) > _REMEMBERED:
            _recent.popitem(last=False)
    _recent.move_to_end(id(thing))
    return _recent[id(thing)][1]
