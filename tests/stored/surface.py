"""Describes the public surface. At a release, save it: python -m tests.stored.surface FILE"""

import inspect
import json
import pkgutil
import sys
from contextlib import redirect_stdout, suppress
from importlib import import_module
from io import StringIO
from pathlib import Path

from seizure_lightning.experiment.settings import flattened

import seizure_lightning as sl
from seizure_lightning.__main__ import VERBS, main

PACKAGES = ("", ".sources", ".features", ".protocol", ".training", ".models", ".executors")
PACKAGES += (".experiment.executors", ".metrics")
RETURNED = (
    ("experiment.config", "Experiment"),
    ("experiment.run_folder", "Run"),
    ("protocol.plan", "PatientPlan"),
    ("tuning.config", "Sweep"),
)
"""Classes that the public functions hand out."""


def parameters(function):
    """Each as `name`, `name=default`, and with `*` before it if it is given by keyword only."""
    return [
        "*" * (each.kind == each.KEYWORD_ONLY)
        + each.name
        + (f"={each.default!r}" if each.default is not each.empty else "")
        for each in inspect.signature(function).parameters.values()
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
    ]


def signatures(path, thing):
    """Its own, and for a class those of its methods. Other members are listed with none."""
    found = {path: []}
    with suppress(ValueError):  # an exception has no signature
        found[path] = parameters(thing)
    for name, member in vars(thing).items() if inspect.isclass(thing) else ():
        if not name.startswith("_") and name not in getattr(thing, "__dataclass_fields__", ()):
            found[f"{path}.{name}"] = parameters(member) if inspect.isfunction(member) else []
    return found


def flags(verb):
    with redirect_stdout(StringIO()) as text, suppress(SystemExit):
        main([verb, "--help"])
    words = (word.strip("[],") for word in text.getvalue().split())
    return sorted({word for word in words if word.startswith("--") and word[-1].isalnum()})


def digest_of(name):
    """A relative root would bring the working directory into it."""
    return sl.load_experiment(name, {} if name.endswith("_demo") else {"source.root": "/eeg"}).key()


def surface():
    names = {}
    for package in (import_module(f"seizure_lightning{suffix}") for suffix in PACKAGES):
        for name in package.__all__:
            names |= signatures(f"{package.__name__}:{name}", getattr(package, name))
    for module, name in ((f"seizure_lightning.{x}", name) for x, name in RETURNED):
        names |= signatures(f"{module}:{name}", getattr(import_module(module), name))
    shipped = sorted(Path(sl.__file__).parents[1].glob("experiments/*.yaml"))
    return {
        "modules": [each.name for each in pkgutil.walk_packages(sl.__path__, "seizure_lightning.")],
        "names": names,
        "flags": {verb: flags(verb) for verb in VERBS if verb not in ("fit", "plan")},
        "keys": sorted(flattened(sl.load_experiment("b2vit_chbmit").settings)),
        "digests": {path.stem: digest_of(path.stem) for path in shipped},
    }


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(json.dumps(surface(), indent=0) + "\n")
