"""What a signature and its docstrings say of each argument."""

import inspect
import json
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import docstring_parser

from seizure_lightning.config.classes import defaults_of


class Argument(NamedTuple):
    name: str
    kind: Any
    default: Any
    meaning: str


def summary(thing: Any) -> str:
    """The docstring up to its arguments. One that a dataclass made up counts as none."""
    text = inspect.cleandoc(thing.__doc__ or "")
    is_made_up = inspect.isclass(thing) and text.startswith(f"{thing.__name__}(")
    return "" if is_made_up else text.partition("\nArgs:")[0].strip()


def arguments(thing: Any) -> list[Argument]:
    meanings = {
        each.arg_name: " ".join((each.description or "").split())
        for owner in reversed(getattr(thing, "__mro__", [thing]))
        if owner.__module__.startswith("seizure_lightning")
        for each in docstring_parser.parse(owner.__doc__ or "").params
    }
    defaults = defaults_of(thing)
    return [
        Argument(name, each.annotation, defaults[name], meanings.get(name, ""))
        for name, each in inspect.signature(thing).parameters.items()
        if not name.startswith("_")
    ]


def without_modules(text: str) -> str:
    text = re.sub(r"ForwardRef\('(\w+)'\)", r"\1", text)
    return re.sub(r"\b(?:[a-z_]+\.)+(?=[A-Za-z])", "", text)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(_cell(x) for x in line)} |\n" for line in lines)


def _cell(text: str) -> str:
    return text.replace("|", r"\|").replace("<", "&lt;")


def argument_table(found: Iterable[Argument], prefix: str = "") -> str:
    def row(each: Argument) -> list[str]:
        kind = without_modules(inspect.formatannotation(each.kind)).replace("NoneType", "None")
        kind = re.sub(r"Optional\[(.*)\]", r"\1 | None", kind)
        kind = re.sub(r"Literal\[(.*?)\]", r"\1", kind).replace("'", "").replace("None", "null")
        is_needed = each.default is inspect.Parameter.empty
        default = "needed" if is_needed else f"`{json.dumps(each.default)}`"
        kind = kind.replace(" | ", " or ").replace("[", " of ").replace("]", "")
        return [f"`{prefix}{each.name}`", kind, default, each.meaning]

    rows = list(map(row, found))
    return table(["Key", "Takes", "Default", "Meaning"], rows) if rows else ""
