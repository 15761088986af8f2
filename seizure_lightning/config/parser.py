"""The keys of an experiment, checked against typed signatures by jsonargparse."""

import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from jsonargparse import set_parsing_settings
from lightning import Trainer

from seizure_lightning.cli import Parser, verb_parser
from seizure_lightning.config.settings import (
    PACKAGES,
    Settings,
    base_class,
    overridden,
    without_defaults,
)
from seizure_lightning.errors import UserError, did_you_mean
from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.evaluation.events import Scoring
from seizure_lightning.features import Window
from seizure_lightning.files.documents import parse_yaml
from seizure_lightning.files.dotted import flattened
from seizure_lightning.protocol import Protocol
from seizure_lightning.tracking.tracker import Tracking
from seizure_lightning.training.explanations import ChannelSelection

GROUPS: dict[str, type] = {
    "protocol": Protocol,
    "window": Window,
    "alarm": AlarmRule,
    "channel_selection": ChannelSelection,
    "tracking": Tracking,
}
PLAIN: dict[str, tuple[Any, Any, str]] = {
    "name": (str, "experiment", "The run's name; the config file's by default."),
    "seed": (int, 0, "Each fold's seed follows from it."),
    "out": (str, "runs", "The folder of runs."),
    "cache": (str, "cache", "The folder of frames."),
    "batch_size": (int, 64, "Windows in a batch."),
    "threads": (int | None, None, "CPU threads for each fold; by default the executor's share."),
    "scoring": (Scoring, "labelled", "The papers' way, or over all test time."),
}
_DEFAULT_CLASSES = {
    "source": "ChbMit",
    "features": "Stft",
    "division": "Even",
    "model": "B2ViT",
    "executor": "Serial",
}
_TRAINER_KEYS_OF_OURS = {"logger", "plugins", "default_root_dir", "enable_checkpointing"}
_DEFAULT_EPOCHS = 100


@cache
def experiment_parser(verb: str = "fit", description: str | None = None) -> Parser:
    set_parsing_settings(subclasses_enabled=[base_class(key) for key in PACKAGES])
    parser = verb_parser(verb, description)
    parser.add_argument("--config", help="An experiment's YAML file, or the name of a shipped one.")
    for key, (kind, default, text) in PLAIN.items():
        parser.add_argument(f"--{key}", type=kind, default=default, help=text)
    for key in PACKAGES:
        parser.add_subclass_arguments(base_class(key), key)
    for key, kind in GROUPS.items():
        parser.add_class_arguments(kind, key)
    parser.add_class_arguments(Trainer, "trainer", skip=set(_TRAINER_KEYS_OF_OURS))
    parser.set_defaults({"trainer.max_epochs": _DEFAULT_EPOCHS})
    return parser


def split_options(argv: Sequence[str], wanted: Any) -> tuple[list[tuple[str, str]], list[str]]:
    """Take each `--key value` or `--key=value` whose key is `wanted` out of `argv`."""
    taken, rest, words = [], [], iter(argv)
    for word in words:
        key, equals, value = word.removeprefix("--").partition("=")
        if not (word.startswith("--") and wanted(key)):
            rest.append(word)
            continue
        given = value if equals else next(words, None)
        if given is None:
            raise UserError(f"--{key} needs a value.")
        taken.append((key, given))
    return taken, rest


def complete(document: Settings, argv: Sequence[str] = (), origin: Path | None = None) -> Settings:
    """Every setting, checked: the defaults, then `document`, then the command line."""
    # Classes are switched here, as jsonargparse would hand the old class's defaults to the new.
    switches, rest = split_options(
        argv, lambda key: key.removesuffix(".class_path") in (*PACKAGES, "model.module")
    )
    unset = {key: name for key, name in _DEFAULT_CLASSES.items() if key not in document}
    document = overridden(document, unset)
    for key, name in _DEFAULT_CLASSES.items():
        if "class_path" not in document[key]:
            document = overridden(document, {key: name})
    for key, value in switches:
        try:
            spec = parse_yaml(value) if "{" in value else value
        except yaml.YAMLError as error:
            raise UserError(f"--{key} {value} is neither a class name nor valid YAML.") from error
        document = overridden(document, {key: spec})
    for key in (*GROUPS, "trainer"):
        if document.get(key, {}) is None:  # a heading with everything under it commented out
            del document[key]
        elif not isinstance(document.get(key, {}), dict):
            raise UserError(f"{origin}: {key} is {document[key]}. Put its settings under it.")
    parser = experiment_parser()
    try:
        namespace = parser.parse_object(document)
    except UserError as error:
        raise _explained(error, document, list(flattened(document)), origin) from None
    if rest:
        try:
            namespace = parser.parse_args(rest, namespace=namespace)
        except UserError as error:
            keys = [word[2:].partition("=")[0] for word in rest if word.startswith("--")]
            raise _explained(error, document, keys, None) from None
    return _plain(parser, namespace)


def _plain(parser: Parser, namespace: Any) -> Settings:
    settings = json.loads(parser.dump(namespace, "json", skip_unset=False, skip_validation=True))
    settings["trainer"] = without_defaults(settings["trainer"], Trainer)
    for key in PACKAGES:
        settings[key].setdefault("init_args", {})
    return {key: value for key, value in settings.items() if key not in ("config", "json")}


def _explained(
    error: UserError, document: Settings, keys: list[str], origin: Path | None
) -> UserError:
    """For unknown keys, all of them, each with its nearest known key."""
    parser, where = experiment_parser(), f"{origin}: " if origin else ""
    try:
        bare = parser.parse_object({key: document[key]["class_path"] for key in PACKAGES})
    except UserError:
        return UserError(f"{where}{error}")
    known = list(flattened(bare.as_dict()))
    problems = []
    for key in (each.replace(".init_args", "") for each in keys):
        if key not in (*known, *GROUPS, "trainer") and not key.startswith("model.module_args"):
            top = key.partition(".")[0]
            key = key if top in (*PACKAGES, *GROUPS, "trainer") else top
            hint = did_you_mean(key, [*known, *GROUPS]) or " See fit --help for the keys."
            problems.append(f"{where}{key} is not a setting.{hint}")
    return UserError("\n".join(dict.fromkeys(problems)) or f"{where}{error}")
