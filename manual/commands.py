"""The page of verbs and their flags."""

from importlib import import_module

from manual.reading import argument_table, arguments, summary
from seizure_lightning.__main__ import VERBS
from seizure_lightning.config.settings import GROUPS
from seizure_lightning.sources.datasets.simulated import Cohort

_OPENING = """# Commands

Each verb runs as `seizure-lightning VERB` or `python -m seizure_lightning.VERB`, and takes `--help`
and `--json`. [Running](../running.md#commands) gives the exit statuses.
"""
_CONFIGURED = {
    "fit": "It takes `--config`, and any [config key](config.md) as a flag.",
    "plan": "It takes the flags of `fit`. `--signal` adds the check of each file's signal, and "
    "`--estimate` the hours and the disk that `fit` would need.",
    "folds": "It takes the flags of `fit`, and `--table`, the CSV file to write.",
    "sweep": "It takes `--config`, [a sweep's keys](config.md#a-sweeps-own-keys) as flags, and any "
    "key of its experiment as `--experiment.KEY`.",
}
_POSITIONAL = ("folder", "runs", "run", "recordings")


def page() -> str:
    parts = [_OPENING]
    for verb, job in VERBS.items():
        parts.append(f"## {verb}\n")
        if verb in _CONFIGURED:
            parts.append(f"{job}. {_CONFIGURED[verb]}\n")
            continue
        if verb == "simulate":
            parts += [f"{job}. It takes `--out`, an empty or new folder, and these:\n"]
            parts += [argument_table(arguments(Cohort), "--")]
            continue
        function = getattr(import_module(f"seizure_lightning.{verb}"), verb)
        found = arguments(function)
        places = "".join(f" {x.name.upper()}" for x in found if x.name in _POSITIONAL)
        groups = [x for x in found if x.name in GROUPS]
        flags = [x for x in found if x not in groups and x.name not in _POSITIONAL]
        parts += [f"`seizure-lightning {verb}{places} [flags]`\n", f"{summary(function)}\n"]
        parts += [argument_table(flags, "--")]
        parts += [f"It also takes the keys of [`{x.name}`](config.md#{x.name}).\n" for x in groups]
    return "\n".join(filter(None, parts))
