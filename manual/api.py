"""The page of the public Python names."""

import inspect
from importlib import import_module
from typing import Any

from numpy.typing import ArrayLike

from manual.reading import arguments, summary, table, without_modules
from seizure_lightning.config.classes import our_classes
from seizure_lightning.config.settings import CLASSES, GROUPS
from seizure_lightning.experiment.experiment import Experiment
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.runs.folder import Run

_PACKAGES = (
    "sources",
    "features",
    "protocol",
    "training",
    "training.augment",
    "models",
    "metrics",
    "executors",
)
_OPENING = """# Python API

These names keep working in later releases, and everything else is internal.
[Extending](../extending.md) shows them in use. The arguments of a class that a config can name are
its [config keys](config.md).
"""
_HANDED_OUT = (Experiment, PatientPlan, Run)
_MEMBERS = {
    "Division": "splits folds",
    "Executor": "run",
    "Experiment": "changed key model datamodule",
    "Extractor": "grid n_features blocks memory_s",
    "Labels": "usable preictal interictal seizures_in",
    "Predictor": "make_network loss explain probability",
    "Run": "results plan settings curves studies table seed_runs predictions explanations",
    "SeizureDataModule": "windows trace notes",
    "SignalExtractor": "transform",
    "SignalFile": "read parts stretches",
    "Source": "describe available",
    "StreamingPredictor": "push finish skipped_windows rejected_windows",
}
"""What users call or override. A class's other members serve the package."""


def page() -> str:
    configured = {kind: key for key, kind in GROUPS.items()} | {
        kind: name.lower()
        for key in (*CLASSES, "augment")
        for name, kind in our_classes(key).items()
    }
    parts = [_OPENING]
    for path in ("seizure_lightning", *(f"seizure_lightning.{name}" for name in _PACKAGES)):
        package = import_module(path)
        things = {name: getattr(package, name) for name in sorted(package.__all__)}
        things = {x: y for x, y in things.items() if path.endswith("models") or not _is_model(y)}
        parts.append(f"## {path}\n")
        if links := [
            f"[`{x}`](config.md#{configured[y]})" for x, y in things.items() if y in configured
        ]:
            parts.append(f"Named in configs: {', '.join(links)}.\n")
        parts += [x for name, y in things.items() if y not in configured for x in _entry(name, y)]
    parts.append("## What the functions return\n")
    parts += [x for kind in _HANDED_OUT for x in _entry(kind.__name__, kind)]
    return "\n".join(filter(str.strip, parts))


def _is_model(thing: Any) -> bool:
    return thing.__module__.startswith("seizure_lightning.models.")


def _entry(name: str, thing: Any) -> list[str]:
    parts = [f"### {name}\n"]
    if not (inspect.isclass(thing) and issubclass(thing, Exception)):
        parts.append(f"```python\n{_call(name, thing, wrap=True)}\n```\n")
        meanings = [f"- `{x.name}`: {x.meaning}\n" for x in arguments(thing) if x.meaning]
        parts += [f"{summary(thing)}\n", "".join(meanings)]
    else:
        parts.append(f"{summary(thing)}\n")
    return [*parts, _members(thing, _MEMBERS.get(name, "").split())]


def _members(kind: type, names: list[str]) -> str:
    rows = []
    for name, member in ((name, getattr(kind, name)) for name in names):
        shown = _call(name, member, typed=False) if inspect.isfunction(member) else name
        rows.append([f"`{shown}`", " ".join(summary(member).split())])
    return table(["Member", "Job"], rows) if rows else ""


def _call(name: str, thing: Any, typed: bool = True, wrap: bool = False) -> str:
    signature = inspect.signature(thing)
    words = [
        x if typed else x.replace(annotation=x.empty)
        for x in signature.parameters.values()
        if x.name != "self" and not x.name.startswith("_")
    ]
    listed = [
        without_modules(str(word).replace(inspect.formatannotation(ArrayLike), "ArrayLike"))
        for word in words
    ]
    if keywords := [k for k, word in enumerate(words) if word.kind == word.KEYWORD_ONLY]:
        listed.insert(keywords[0], "*")
    returns = signature.return_annotation
    is_shown = typed and not inspect.isclass(thing) and returns is not signature.empty
    end = f" -> {without_modules(inspect.formatannotation(returns))}" * is_shown
    line = f"{name}({', '.join(listed)}){end}"
    lines = "".join(f"    {word},\n" for word in listed)
    return f"{name}(\n{lines}){end}" if wrap and len(line) > 80 else line
