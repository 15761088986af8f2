"""What the verbs share: parsing, the one JSON document, and errors without a traceback."""

import glob
import io
import json
import logging
import os
import re
import sys
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from errno import EDQUOT, EFBIG, ENOSPC
from inspect import signature
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import jsonargparse
import yaml
from rich.console import Console, RenderableType

from seizure_lightning.errors import UserError
from seizure_lightning.files.documents import parse_yaml

_YAML = "seizure_lightning_yaml"
jsonargparse.set_loader(  # a script that formats settings as flags writes null as None
    _YAML, lambda text: None if text == "None" else parse_yaml(text), exceptions=(yaml.YAMLError,)
)
jsonargparse.set_dumper(_YAML, lambda data: yaml.safe_dump(data, sort_keys=False))


class Parser(jsonargparse.ArgumentParser):
    """Raises UserError, and reads values as our config files do."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        kwargs.setdefault("parser_mode", _YAML)
        kwargs.setdefault("allow_abbrev", False)
        super().__init__(*args, **kwargs)

    def error(self, message: str, ex: Exception | None = None) -> NoReturn:
        raise UserError(_plainly(message))


def _plainly(message: str) -> str:
    """jsonargparse nests a wrong type inside each alternative that it tried. Keep the core."""
    key = ".".join(re.findall(r'Parser key "([^"]+)"', message))
    if key and (inner := re.search(r"- (\S+ must be .*)", message)):  # from a class's own parser
        return f"{key}.{inner[1]}"
    kinds = re.findall(
        r"Expected (?:a |an )?(?:<class '|typing\.)?(.+?)(?:'>)?(?:\. Got|$)", message, re.M
    )
    value = re.search(r"(?:Got|Given) value: (.*)", message)
    if key and value and (wanted := [kind for kind in dict.fromkeys(kinds) if kind != "NoneType"]):
        return f"{key} must be {' or '.join(wanted)}, but is {value[1]}."
    return message.removeprefix("Validation failed: ").removeprefix("error: ")


class Output(NamedTuple):
    """A verb's result: for programs, for people, and what stopped it short, if anything."""

    document: object
    display: RenderableType
    problem: str | None = None


def verb_parser(verb: str, description: str | None) -> Parser:
    parser = Parser(prog=f"seizure-lightning {verb}", description=description)
    parser.add_argument("--json", action="store_true", help="Print one JSON document.")
    return parser


def call(function: Callable[..., Output], argv: Sequence[str], *positional: str) -> Output:
    """Call `function` with the command line.

    A positional name that ends in "..." takes several words, and one in "?" may be left out.
    """
    parser = verb_parser(function.__name__, (function.__doc__ or "").partition("\n")[0])
    for name in positional:
        bare = name.rstrip(".?")
        if name.endswith("?"):
            default = signature(function).parameters[bare].default
            parser.add_argument(bare, nargs="?", default=default)
        else:
            parser.add_argument(bare, nargs="+" if name.endswith("...") else None)
    parser.add_function_arguments(function, skip={name.rstrip(".?") for name in positional})
    flags = {action.dest for action in parser._actions if action.default is False} - {"json"}
    if sys.platform == "win32":  # its shells leave patterns to the program
        argv = [found for word in argv for found in _matches(word)]
    words = [_spelt_out(word, flags) for word in argv]
    arguments = parser.instantiate(parser.parse_args(words))
    return function(**{key: value for key, value in vars(arguments).items() if key != "json"})


def _matches(word: str) -> list[str]:
    return sorted(glob.glob(word) if "*" in word else []) or [word]  # noqa: PTH207


def _spelt_out(word: str, flags: set[str]) -> str:
    """ "--dry-run" is "--dry_run=true"."""
    name = word.removeprefix("--").replace("-", "_")
    return f"--{name}=true" if word.startswith("--") and name in flags else word


def log_to_stderr() -> None:
    logger = logging.getLogger("seizure_lightning")
    logger.handlers = [logging.StreamHandler(sys.stderr)]
    logger.setLevel(logging.INFO)
    logger.propagate = False


def run(command: Callable[[list[str]], Output], argv: Sequence[str] | None = None) -> int:
    """Run a verb and return its exit status: 0, or 2 for what the user can mend."""
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a redirected one may not be UTF-8
        sys.stdout.reconfigure(errors="backslashreplace")
    log_to_stderr()
    if str(Path.cwd()) not in sys.path:  # users' own classes, as under `python -m`
        sys.path.append(str(Path.cwd()))
    asks_for_help = any(re.fullmatch(r"-h|--(.*\.)?help(=.*)?", word) for word in words)
    try:
        with redirect_stdout(sys.stdout if asks_for_help else sys.stderr):
            output = command([word for word in words if word != "--json"])
        _show(output, "--json" in words)
    except UserError as error:
        return _fail(str(error))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        is_full = error.errno in (ENOSPC, EDQUOT, EFBIG)
        way_out = "Make room on that disk" if is_full else "Check that path and its permissions"
        return _fail(
            f"{error.filename or 'A file'}: {error.strerror or error}. {way_out}, then run the "
            "same command again. Finished work is kept."
        )
    except (KeyboardInterrupt, SystemExit):  # Lightning answers SIGTERM with an exit status of 0
        if asks_for_help:
            raise
        print("Interrupted. The same command goes on from here.", file=sys.stderr)
        return 130
    return _fail(output.problem) if output.problem else 0


def _show(output: Output, as_json: bool) -> None:
    if as_json:
        print(json.dumps(output.document, allow_nan=False))
    else:
        width = None if sys.stdout.isatty() else 160
        Console(markup=False, emoji=False, highlight=False, width=width).print(output.display)


def _fail(message: str) -> int:
    print(f"error: {message}", file=sys.stderr)
    return 2
