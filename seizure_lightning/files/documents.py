"""YAML and JSON documents from users, with limits on their size."""

import json
import re
from pathlib import Path
from typing import Any

import yaml

from seizure_lightning.errors import UserError
from seizure_lightning.files.text import read_text

MAX_DOCUMENT_BYTES = 2**20
MAX_VALUES = 100_000
MAX_DEPTH = 32


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, reads 1e-3 as a number, and leaves dates and 010 as text."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    problem = f"the key {key.value} appears twice"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)

    def construct_text(self, node: yaml.ScalarNode) -> str:
        return self.construct_yaml_str(node)

    def construct_decimal(self, node: yaml.ScalarNode) -> int | str:
        """YAML 1.1 would read the patient 010 as 8, and 1:30 as 90."""
        return int(node.value) if re.fullmatch(r"[+-]?(0|[1-9][\d_]*)", node.value) else node.value


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?\d+(\.\d*)?[eE][-+]?\d+$"), list("-+0123456789")
)
_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_decimal)
for _tag in ("timestamp", "binary"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", _Loader.construct_text)


def parse_yaml(text: str) -> Any:
    return yaml.load(text, _Loader)


def read_yaml(path: Path) -> dict[str, Any]:
    text = read_text(path, MAX_DOCUMENT_BYTES)
    try:
        document = parse_yaml(text)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise UserError(
            f"{path}{line} is not valid YAML: {error.problem}. "
            "Mend that line; indent with spaces, and use straight quotes."
        ) from error
    except (yaml.YAMLError, ValueError, LookupError, RecursionError) as error:
        raise UserError(f"{path} is not valid YAML: {error}. Save it as plain text.") from error
    return _checked(path, document)


def read_json(path: Path, max_bytes: int = MAX_DOCUMENT_BYTES) -> dict[str, Any]:
    text = read_text(path, max_bytes)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise UserError(f"{path} is not valid JSON: {error}. Mend or restore it.") from error
    if not isinstance(document, dict):
        raise UserError(f"{path} must hold one JSON object. Mend or restore it.")
    return document


def check_format(path: Path, document: dict[str, Any], newest: int) -> None:
    """Refuse what a later release stored, and what we did not store at all."""
    found = document.get("format")
    if not isinstance(found, int):
        raise UserError(f"{path} has no format number, so it is not ours or is damaged.")
    if found > newest:
        raise UserError(
            f"{path} has format {found}, and this release reads up to format {newest}. "
            "Upgrade seizure-lightning."
        )


def _checked(path: Path, document: object) -> dict[str, Any]:
    if not isinstance(document, dict):
        raise UserError(f'{path} holds no settings. Write them as "key: value", one a line.')
    # Aliases let a small file stand for a huge or endless document.
    pending: list[tuple[object, int]] = [(document, 0)]
    for _ in range(MAX_VALUES):
        if not pending:
            return document
        value, depth = pending.pop()
        if depth > MAX_DEPTH:
            break
        if isinstance(value, dict):
            if odd := [key for key in value if not isinstance(key, str)]:
                raise UserError(f"{path} has the key {odd[0]!r}. Keys must be words.")
            value = list(value.values())
        if isinstance(value, list):
            pending += [(item, depth + 1) for item in value]
        elif isinstance(value, set | tuple):
            raise UserError(f"{path} uses a YAML tag. Write plain lists and mappings.")
    raise UserError(
        f"{path} is beyond the limits of {MAX_VALUES} values and {MAX_DEPTH} levels. Simplify it."
    )
