"""From a config file and a command line to a checked experiment."""

import re
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from seizure_lightning.config.files import Layers, find_file, layers_of, shipped
from seizure_lightning.config.parser import complete, experiment_parser, split_options
from seizure_lightning.config.settings import LEARNING, merged_layers, overridden
from seizure_lightning.errors import UserError
from seizure_lightning.experiment.experiment import Experiment, checked, data_in


def load_experiment(
    config: str | Path | Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> Experiment:
    """The experiment in a YAML file, with a shipped name, or in a dict.

    Keys may be dotted. A value may be an object: a source, a division, a group of settings such as
    a Protocol, a scikit-learn classifier for `model`, or a function for `features`.
    """
    if isinstance(config, Mapping):
        path, layers = None, layers_of(Path("load_experiment"), dict(config))
    elif isinstance(config, str | PathLike):
        path = find_file(config, "experiments")
        layers = layers_of(path)
    else:
        raise UserError(f"load_experiment takes a file, a name or a dict, and not {config!r:.80}.")
    settings = overridden(merged_layers(layers), overrides or {})
    given = data_in(layers[-1][1], overrides or {})
    return checked(complete(settings, (), path), given)


def experiment_from_command_line(argv: Sequence[str], verb: str, about: str | None) -> Experiment:
    """`plan` leaves out a shipped model and trainer, whose check would only cost an import."""
    named = [word[2:].partition("=")[0] for word in argv if word.startswith("--")]
    if "-h" in argv or any(re.fullmatch(r"(.*\.)?help", key) for key in named):
        words = ["--help"] if "trainer.help" in named else argv
        experiment_parser(any(map(_needs_lightning, named)), verb, about).parse_args(words)
    configs, rest = split_options(argv, lambda key: key == "config")
    if len(configs) != 1:
        raise UserError("Give one --config: a YAML file, or a shipped name such as b2vit_demo.")
    path = find_file(configs[0][1], "experiments")
    layers = layers_of(path)
    learning = verb != "plan" or any(map(_needs_lightning, [*named, *_users_keys(layers)]))
    if not learning:
        layers = [
            (x, {k: v for k, v in doc.items() if not _needs_lightning(k)}) for x, doc in layers
        ]
    return checked(complete(merged_layers(layers), rest, path, learning))


def _needs_lightning(key: str) -> bool:
    return key.partition(".")[0] in (*LEARNING, "channel_selection")


def _users_keys(layers: Layers) -> list[str]:
    ours = shipped("experiments").resolve()
    return [key for path, document in layers if path.resolve().parent != ours for key in document]
