"""The JSON Schema of an experiment. jsonargparse's own knows none of our short spellings."""

import inspect
import json
from collections.abc import Iterable
from typing import Any

from lightning import Trainer
from pydantic import TypeAdapter

from manual.keys import PLAIN_ARGUMENTS
from manual.reading import Argument, arguments, summary
from seizure_lightning.config.classes import our_classes, spec_of
from seizure_lightning.config.settings import CLASSES, GROUPS

Schema = dict[str, Any]


def text() -> str:
    groups = {key: _object(arguments(kind), summary(kind)) for key, kind in GROUPS.items()}
    groups["pretrain"]["type"] += ["boolean"]
    trainer = dict.fromkeys(inspect.signature(Trainer).parameters, True)
    augment = {"$ref": "#/$defs/augment"}
    top = _object(PLAIN_ARGUMENTS, "An experiment of seizure_lightning.")
    top["properties"] |= {
        "extends": {"type": "string", "description": "A file, or a shipped name, to start from."},
        **groups,
        **{key: _class(key) for key in CLASSES},
        "augment": {"anyOf": [{"type": ["array", "null"], "items": augment}, augment]},
        "trainer": {"type": ["object", "null"], "properties": trainer},
    }
    top["patternProperties"] = {r"^\w+\.": True}  # dotted keys
    definitions = {"augment": _class("augment")} | {
        f"{key}.{name}": _object(arguments(kind), summary(kind))
        for key in (*CLASSES, "augment")
        for name, kind in sorted(our_classes(key).items())
    }
    whole = {"$schema": "http://json-schema.org/draft-07/schema#"} | top | {"$defs": definitions}
    return json.dumps(whole, indent=1) + "\n"


def _object(found: Iterable[Argument], about: str) -> Schema:
    properties = {
        each.name: TypeAdapter(each.kind).json_schema()
        | {"default": each.default}
        | ({"description": each.meaning} if each.meaning else {})
        for each in found
    }
    return {
        "description": " ".join(about.partition("\n\n")[0].split()),
        "type": ["object", "null"],
        "properties": properties,
        "additionalProperties": False,
    }


def _class(key: str) -> Schema:
    """A class's name alone, or as class_path, which then decides what init_args may hold."""
    ours = dict(sorted(our_classes(key).items()))
    named = {"anyOf": [{"enum": list(ours)}, {"type": "string", "pattern": r"\."}]}
    cases = [
        {
            "if": {
                "properties": {
                    "class_path": {"enum": [name, spec_of(key, kind, {})["class_path"]]}
                },
                "required": ["class_path"],
            },
            "then": {"properties": {"init_args": {"$ref": f"#/$defs/{key}.{name}"}}},
        }
        for name, kind in ours.items()
        if name != "Custom"  # it also takes its module's arguments
    ]
    spec = {"type": ["object", "null"], "properties": {"class_path": named}, "allOf": cases}
    return {"anyOf": [named, spec]}
