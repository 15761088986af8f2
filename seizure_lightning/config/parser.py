"""Settings, checked against typed signatures and filled with their defaults by jsonargparse."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import MISSING
from functools import cache
from inspect import Parameter
from pathlib import Path

import yaml
from jsonargparse import set_parsing_settings

from seizure_lightning.cli import Parser, verb_parser
from seizure_lightning.config.classes import (
    base_class,
    fields_of,
    find_class,
    has_members,
    spec_of,
    without_defaults,
)
from seizure_lightning.config.dumping import dumped
from seizure_lightning.config.settings import (
    CLASSES,
    GROUPS,
    LEARNING,
    PLAIN,
    is_custom,
    overridden,
)
from seizure_lightning.config.wrappers import CUSTOM, merged, wrapper_of
from seizure_lightning.errors import UserError, did_you_mean
from seizure_lightning.files.documents import parse_yaml
from seizure_lightning.files.dotted import Settings, flattened
from seizure_lightning.files.values import held_in, plain

_DEFAULT_EPOCHS = 100
_TOLD_WITHOUT_LIGHTNING = {
    "model": "One of our models, or your own by its import path. See --model.help B2ViT.",
    "trainer": "Arguments of Lightning's Trainer, as --trainer.max_epochs. See --trainer.help.",
}


@cache
def experiment_parser(learning: bool, verb: str = "fit", about: str | None = None) -> Parser:
    """Without `learning`, model and trainer are only named, and Lightning is not imported."""
    keys = [key for key in CLASSES if learning or key != "model"]
    set_parsing_settings(subclasses_enabled=[base_class(key) for key in keys])
    parser = verb_parser(verb, about)
    parser.add_argument("--config", help="An experiment's YAML file, or the name of a shipped one.")
    for key, (kind, default, text) in PLAIN.items():
        parser.add_argument(f"--{key}", type=kind, default=default, help=text)
    parser.add_argument("--augment", help="Transforms of training batches, such as [Noise, Mixup].")
    for key in keys:
        parser.add_subclass_arguments(base_class(key), key)
    for key, kind in GROUPS.items():
        parser.add_class_arguments(kind, key)
    if learning:
        from lightning import Trainer

        parser.add_class_arguments(Trainer, "trainer", skip={"plugins", "default_root_dir"})
        parser.set_defaults({"trainer.max_epochs": _DEFAULT_EPOCHS})
    for key, text in () if learning else _TOLD_WITHOUT_LIGHTNING.items():
        parser.add_argument(f"--{key}", help=text)
    return parser


def split_options(
    argv: Sequence[str], wanted: Callable[[str], bool]
) -> tuple[list[tuple[str, str]], list[str]]:
    """Take each `--key value` or `--key=value` whose key is `wanted` out of `argv`."""
    taken, rest, words = [], [], iter(argv)
    for word in words:
        key, equals, value = word.removeprefix("--").partition("=")
        if not (word.startswith("--") and wanted(key)):
            rest.append(word)
        elif (given := value if equals else next(words, None)) is None:
            raise UserError(f"--{key} needs a value.")
        else:
            taken.append((key, given))
    return taken, rest


def complete(
    document: Settings, argv: Sequence[str] = (), origin: Path | None = None, learning: bool = True
) -> Settings:
    """Every setting, checked: the defaults, then `document`, then the command line."""
    keys = [key for key in CLASSES if learning or key != "model"]
    unset = {key: CLASSES[key] for key in keys if "class_path" not in document.get(key, {})}
    if "features" in unset and "source" not in unset and _holds_features(document["source"]):
        unset["features"] = "Precomputed"
        document = {"window": {}} | document
        document["window"] = {"length_s": None} | document["window"]
    # Classes are switched here, as jsonargparse would hand the old class's defaults to the new.
    ours = (*CLASSES, "model.module", "model.members", "augment", "pretrain")
    document, rest = _with(overridden(document, unset), argv, lambda x: x in ours)
    own = tuple(f"{key}." for key in keys if is_custom(document[key]))
    document, rest = _with(document, rest, lambda key: key.startswith(own))
    parser, augment = experiment_parser(learning), document.pop("augment", [])
    aside = {key: _set_aside(key, document[key]) for key in keys}
    trainer = document.get("trainer", {})
    objects = {name: trainer.pop(name) for name in list(trainer) if held_in(trainer[name])}
    named, where = list(flattened(document)), origin
    try:
        namespace = parser.parse_object(document)
        named, where = [x[2:].partition("=")[0] for x in rest if x.startswith("--")], None
        namespace = parser.parse_args(rest, namespace=namespace) if rest else namespace
    except UserError as error:
        known = flattened({key: _filled(key, document[key] | {"init_args": {}}) for key in keys})
        raise _explained(
            error, [*known, *flattened(parser.get_defaults().as_dict())], named, where
        ) from None
    settings = dumped(parser, namespace)
    settings |= {key: _tidied(key, settings[key], aside[key]) for key in keys}
    if learning:
        from lightning import Trainer

        settings["trainer"] = without_defaults(settings["trainer"], Trainer) | objects
        settings["augment"] = [_filled("augment", each) for each in augment]
    return {
        key: x
        for key, x in settings.items()
        if key not in ("config", "json") and (learning or key not in LEARNING)
    }


def _holds_features(source: Settings) -> bool:
    return bool(getattr(find_class("source", source["class_path"]), "holds_features", False))


def _with(
    document: Settings, argv: Sequence[str], wanted: Callable[[str], bool]
) -> tuple[Settings, list[str]]:
    """The document with the `wanted` options, and the other words."""
    options, rest = split_options(argv, lambda key: wanted(key.removesuffix(".class_path")))
    for key, value in options:
        try:
            document = overridden(document, {key: parse_yaml(value)})
        except yaml.YAMLError as error:
            raise UserError(f"--{key} {value} is neither a class name nor valid YAML.") from error
    return document, rest


@cache
def _class_parser(key: str) -> Parser:
    set_parsing_settings(subclasses_enabled=[base_class(key)])
    parser = Parser()
    parser.add_subclass_arguments(base_class(key), key)
    return parser


def _filled(key: str, spec: Settings) -> Settings:
    """One class's arguments, checked and with their defaults."""
    parser, spec = _class_parser(key), deepcopy(spec)
    aside = _set_aside(key, spec)
    return _tidied(key, dumped(parser, parser.parse_object({key: spec}))[key], aside)


def _set_aside(key: str, spec: Settings) -> Settings:
    """Take out of `spec` what jsonargparse could not import, or would take for its own classes."""
    arguments, wrapper = spec.get("init_args", {}), wrapper_of(spec)
    if wrapper or (key == "model" and has_members(spec)):
        name = wrapper.arguments if wrapper else "members"
        is_parsed = name not in arguments or (wrapper is CUSTOM and not held_in(arguments[name]))
        return {} if is_parsed else {"init_args": {name: arguments.pop(name)}}
    if not held_in(spec) or spec["class_path"].startswith("seizure_lightning."):
        return {}
    known = fields_of(key, spec)
    if odd := [f"{key}.{name}" for name in arguments if name not in known]:
        hint = did_you_mean(odd[0], [f"{key}.{name}" for name in known])
        raise UserError(f"{odd[0]} is not a setting.{hint}")
    if needed := [x for x in known if known[x] is Parameter.empty and x not in arguments]:
        raise UserError(f"{key}.{needed[0]} has no default. Give it a value.")
    defaults = {name: x for name, x in known.items() if x is not MISSING and name not in arguments}
    whole = spec | {"init_args": plain(defaults) | arguments}
    spec.update(spec_of(key, find_class(key, CLASSES.get(key, "Noise")), {}))  # a stand-in
    return whole


def _tidied(key: str, spec: Settings, aside: Settings) -> Settings:
    """What jsonargparse gave, with what was set `aside`."""
    spec = aside if "class_path" in aside else merged(spec, aside)
    path, arguments = spec["class_path"], spec.get("init_args", {})
    if key == "model" and has_members(spec):
        arguments["members"] = [_filled(key, member) for member in arguments["members"]]
    if path.startswith("seizure_lightning."):
        return spec_of(key, find_class(key, path), arguments)
    return {"class_path": path, "init_args": arguments}


def _explained(
    error: UserError, known: list[str], named: list[str], origin: Path | None
) -> UserError:
    """For unknown keys, all of them, each with its nearest known key."""
    where, headings, problems = f"{origin}: " if origin else "", [*CLASSES, *GROUPS, "trainer"], []
    for key in (each.replace(".init_args", "") for each in named):
        if not any(
            key == x or (key.startswith(f"{x}.") and x not in headings) for x in (*known, *headings)
        ):
            key = key if key.partition(".")[0] in headings else key.partition(".")[0]
            hint = did_you_mean(key, [*known, *GROUPS]) or " See fit --help for the keys."
            problems.append(f"{where}{key} is not a setting.{hint}")
    return UserError("\n".join(dict.fromkeys(problems)) or f"{where}{error}")
