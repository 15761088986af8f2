"""The page of config keys."""

from manual.reading import Argument, argument_table, arguments, summary
from seizure_lightning.config.classes import base_class, our_classes
from seizure_lightning.config.settings import CLASSES, GROUPS, PLAIN
from seizure_lightning.tuning.config import Search

PLAIN_ARGUMENTS = [Argument(name, *rest) for name, rest in PLAIN.items()]
_OPENING = """# Config keys

Every key goes in an experiment's YAML file, or on the command line as `--key value`.
[Running](../running.md#configuration) explains `extends`, dotted keys and classes.
"""
_TRAINER = """## trainer

The arguments of Lightning's `Trainer`, but for `plugins` and `default_root_dir`. `max_epochs` is
100 by default. `fit --trainer.help` lists them, and [Training](../training.md) says how they act
in a fold.
"""


def page() -> str:
    parts = [_OPENING, argument_table(PLAIN_ARGUMENTS)]
    for key, kind in GROUPS.items():
        parts += [f"## {key}\n", f"{summary(kind)}\n", argument_table(arguments(kind), f"{key}.")]
    for key in (*CLASSES, "augment"):
        parts += _classes(key)
    parts += [_TRAINER, "## A sweep's own keys\n"]
    parts += ["Beside `name`, `experiment` and [`space`](../sweeps.md#the-sweep-file):\n"]
    return "\n".join(filter(None, [*parts, argument_table(arguments(Search))]))


def _classes(key: str) -> list[str]:
    """What all of a key's classes share, then what each adds or changes."""
    base, prefix = base_class(key), f"{key}." if key in CLASSES else ""
    shared = arguments(base) if key in CLASSES else []
    opening = f"One class, by default `{CLASSES[key]}`." if key in CLASSES else "A list of classes."
    opening += " All take these keys:" * bool(shared)
    parts = [f"## {key}\n", f"{opening}\n", argument_table(shared, prefix)]
    for name, kind in sorted(our_classes(key).items()):
        own = [each for each in arguments(kind) if each not in shared]
        parts += [f"### {name}\n", f"{summary(kind)}\n", argument_table(own, prefix)]
    return parts
