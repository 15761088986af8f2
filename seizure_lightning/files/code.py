"""A user's class or function, known by what is loaded in this process and not by any file.

A file can be edited after it was imported, and a notebook's cell has none. So the identity is read
from the live objects: their bytecode and defaults, and all that they reach among the user's own
classes, functions, modules and values. An installed package counts by its version.
"""

import copyreg
import dis
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property
from importlib import import_module
from importlib.util import find_spec, resolve_name
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np
import xxhash

_OURS = "seizure_lightning"
_STACK = (_OURS, "lightning", "mne", "numpy", "pandas", "scipy", "sklearn", "torch")
"""Never a user's own, even when they run from a checkout."""
_STANDARD = Path(sysconfig.get_path("stdlib"))
_pinned: list[dict[int, tuple[object, "LoadedCode"]]] = []
_received: dict[int, tuple[object, "LoadedCode"]] = {}


class LoadedCode(NamedTuple):
    digest: str
    words: frozenset[str]
    """The names and the strings in the user's code."""
    files: frozenset[Path]
    """Those of the user's modules that it reaches."""


def is_ours(thing: object) -> bool:
    """True for a class or a function of this package."""
    is_named = isinstance(thing, type | FunctionType)
    return is_named and str(thing.__module__).partition(".")[0] == _OURS


def is_users(thing: object) -> bool:
    """True for a class or a function that is neither ours nor an installed package's."""
    return _is_users(getattr(thing, "__module__", None))


def is_from_notebook(thing: object) -> bool:
    """True if no other process can import it."""
    is_main = getattr(thing, "__module__", None) == "__main__"
    return is_main and not Path(getattr(sys.modules["__main__"], "__file__", "")).is_file()


def code_identity(thing: Any) -> list[str]:
    """The name of a class or a function and, unless it is ours, the digest of its loaded code."""
    name = getattr(thing, "__qualname__", type(thing).__qualname__)
    return [name] if is_ours(thing) else [name, loaded_code(thing).digest]


def loaded_code(thing: object) -> LoadedCode:
    known = _received if id(thing) in _received else _pinned[0] if _pinned else {}
    if id(thing) not in known:
        reader = _Reader()
        reader.read(thing)
        found = LoadedCode(
            reader.hash.hexdigest(), frozenset(reader.words), frozenset(reader.files)
        )
        known[id(thing)] = (thing, found)
    return known[id(thing)][1]


def received_code(thing: object, code: LoadedCode) -> None:
    """In a worker, a copy of the parent's code keeps its identity, which copying would change."""
    _received[id(thing)] = (thing, code)


@contextmanager
def pinned_code() -> Iterator[None]:
    """Inside this, each thing is read once, so code that counts or caches keeps one identity."""
    _pinned.append({})
    try:
        yield
    finally:
        _pinned.pop()


def _is_users(module_name: str | None) -> bool:
    top = (module_name or "__main__").partition(".")[0]
    if top in _STACK or top in sys.builtin_module_names:
        return False
    module = sys.modules.get(module_name or "")
    file = getattr(module, "__file__", None)
    return top == "__main__" or _is_users_file(file or next(iter(_paths_of(module)), None))


def _paths_of(module: object) -> list[str]:
    return list(vars(module).get("__path__", ())) if module else []


@cache
def _is_users_file(file: str | None) -> bool:
    if file is None:
        return True
    is_installed = {"site-packages", "dist-packages"} & set(Path(file).parts)
    return not (is_installed or Path(file).is_relative_to(_STANDARD))


@cache
def _release_of(module_name: str) -> str:
    """An installed module's version, and its text as first seen, which a reinstall may change."""
    top = module_name.partition(".")[0]
    if top in _STACK or top in sys.stdlib_module_names:
        return ""
    version, text = getattr(sys.modules.get(top), "__version__", ""), b""
    with suppress(OSError, TypeError, KeyError):
        text = Path(vars(sys.modules[module_name])["__file__"]).read_bytes()
    return f"{version} {xxhash.xxh3_64_hexdigest(text)}"


class _Reader:
    """Feeds one hash with all that an object reaches, in an order that every process repeats."""

    def __init__(self) -> None:
        self.hash, self.words, self.files = xxhash.xxh3_64(), set[str](), set[Path]()
        self._seen: dict[int, object] = {}

    def read(self, *things: Any) -> None:
        """Without recursion, as a chain of the user's functions can be of any length."""
        pending = list(things)
        while pending:
            thing = pending.pop()
            if isinstance(thing, str):
                self.words.add(thing)
            if isinstance(thing, str | bytes | int | float | complex | PurePath | None):
                self.hash.update(ascii(thing).encode() + b"\0")
            elif isinstance(thing, tuple | frozenset) or id(thing) not in self._seen:
                self._seen[id(thing)] = thing  # and keeps it alive, so that no id comes twice
                parts = list(self._parts(thing))
                pending += [*reversed(parts), len(parts), type(thing).__name__]
            else:
                pending.append(getattr(thing, "__qualname__", "again"))

    def _parts(self, thing: Any) -> Iterator[Any]:
        if isinstance(thing, tuple | list):
            yield from thing
        elif isinstance(thing, dict | MappingProxyType):
            yield from thing.items()
        elif isinstance(thing, set | frozenset):
            yield from sorted(thing, key=repr)
        elif isinstance(thing, CodeType):
            yield from (thing.co_code, thing.co_exceptiontable, thing.co_consts, thing.co_names)
            yield from (thing.co_varnames, thing.co_argcount, thing.co_kwonlyargcount)
        elif isinstance(thing, FunctionType):
            yield from self._of_function(thing)
        elif isinstance(thing, type):
            yield from self._of_class(thing)
        elif isinstance(thing, ModuleType):
            yield from self._of_module(thing)
        else:
            yield from _state_of(thing)

    def _of_function(self, function: FunctionType) -> Iterator[Any]:
        home = function.__globals__
        is_users = _is_users(home.get("__name__"))
        for cell in function.__closure__ or ():  # a library's decorator holds the user's function
            with suppress(ValueError):
                if is_users or callable(cell.cell_contents):
                    yield cell.cell_contents
        if not is_users:
            yield from (function.__qualname__, home["__name__"], _release_of(home["__name__"]))
            return
        self._note_file(home.get("__file__"))
        yield from (function.__code__, function.__defaults__, function.__kwdefaults__)
        codes = list(_nested(function.__code__))
        steps = [step for code in codes for step in dis.get_instructions(code)]
        used = [x.argval for x in steps if x.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
        reached = [home[name] for name in dict.fromkeys(used) if name in home]
        reached += _imported_within(steps, home.get("__package__"))
        names = [name for code in codes for name in code.co_names]
        for each in reached:  # it grows by the submodules that the function names
            if isinstance(each, ModuleType) and _is_users(each.__name__):
                inner = (sys.modules.get(f"{each.__name__}.{name}") for name in names)
                reached += filter(None, inner)
            yield each

    def _of_class(self, kind: type) -> Iterator[Any]:
        yield kind.__qualname__
        if is_ours(kind):
            return
        if not _is_users(kind.__module__):
            yield from (kind.__module__, _release_of(kind.__module__))
            return
        self._note_file(getattr(sys.modules.get(kind.__module__), "__file__", None))
        yield kind.__bases__
        for name, member in vars(kind).items():
            if name != "_abc_impl" and (callable(member) or not name.startswith("__")):
                yield name, member

    def _of_module(self, module: ModuleType) -> Iterator[Any]:
        yield module.__name__
        if not _is_users(module.__name__):
            yield _release_of(module.__name__)
            return
        self._note_file(getattr(module, "__file__", None))
        for name, member in list(vars(module).items()):
            # Which submodules a package has depends on what else was imported.
            is_submodule = sys.modules.get(f"{module.__name__}.{name}") is member
            if not (name.startswith("__") or (member is not None and is_submodule)):
                yield name, member

    def _note_file(self, file: str | None) -> None:
        self.files.update([Path(file)] if file else [])


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _imported_within(steps: list[dis.Instruction], package: str | None) -> Iterator[ModuleType]:
    """The user's modules that a function imports when it runs. They are loaded now."""
    steps = [step for step in steps if step.opname != "EXTENDED_ARG"]
    for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname != "IMPORT_NAME":
            continue
        with suppress(Exception):  # the function will meet the same error
            name = resolve_name("." * level.argval + step.argval, package)
            top = name.partition(".")[0]
            spec = None if top in _STACK or top in sys.stdlib_module_names else find_spec(top)
            if spec and _is_users_file(spec.origin or (spec.submodule_search_locations or [""])[0]):
                __import__(name, fromlist=members.argval or ())
                yield import_module(name)


def _state_of(thing: Any) -> Iterator[Any]:
    """Of any other object: what a copy of it would be made from."""
    torch = sys.modules.get("torch")
    if torch and isinstance(thing, torch.Tensor):
        values = thing.detach().cpu().to_dense()
        yield (values.float() if values.dtype == torch.bfloat16 else values).numpy()
    elif isinstance(thing, np.ndarray) and thing.dtype.hasobject:
        yield from (thing.shape, thing.ravel().tolist())
    elif isinstance(thing, np.ndarray):
        content = np.ascontiguousarray(thing).reshape(-1).view(np.uint8)
        yield from (thing.shape, str(thing.dtype), xxhash.xxh3_64_hexdigest(content.data))
    elif isinstance(thing, property):
        yield from (thing.fget, thing.fset)
    elif isinstance(thing, cached_property):
        yield thing.func
    elif isinstance(thing, MethodType):
        yield from (thing.__func__, thing.__self__)
    elif isinstance(thing, staticmethod | classmethod):
        yield thing.__func__
    else:
        yield type(thing)
        with suppress(Exception):  # a lock or an open file has no state to copy
            yield getattr(thing, "__dict__", {}).get("__wrapped__")
            reduce = copyreg.dispatch_table.get(type(thing))
            made: Any = reduce(thing) if reduce else thing.__reduce_ex__(4)
            if isinstance(made, str):
                yield made
            else:
                yield from (*made[:3], *map(list, filter(None, made[3:5])))
