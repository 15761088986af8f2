"""Names for objects that have no import path, such as a lambda or a notebook's class.

Settings hold only such a name, `in_memory.NAME@DIGEST`. This process keeps the object under it.
"""

import dataclasses
import io
import re
import sys
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pydoc import ErrorDuringImport, locate
from types import FunctionType
from typing import Any

from seizure_lightning.errors import UserError
from seizure_lightning.files.code import loaded_code, received_code

_NAME = re.compile(r"in_memory\.(\w+)@[0-9a-f]{12}")
_held: ChainMap[str, Any] = ChainMap()


def is_held(name: object) -> bool:
    return isinstance(name, str) and bool(_NAME.fullmatch(name))


def short_name(name: str) -> str:
    """Of an import path or of a held object, for messages."""
    return name.rpartition(".")[2].partition("@")[0]


def held_name(thing: Any) -> str:
    """It changes with the object's code and with the values that it holds or reaches."""
    inner = thing.func if isinstance(thing, partial) else thing
    word = re.sub(r"\W", "", str(getattr(inner, "__name__", type(inner).__name__))) or "object"
    return f"in_memory.{word}@{loaded_code(thing).digest[:12]}"


def hold(thing: Any) -> str:
    _held[name := held_name(thing)] = thing
    return name


def import_path(thing: Any) -> str | None:
    """The shortest path by which another process would find this class or function."""
    module, name = getattr(thing, "__module__", None), getattr(thing, "__name__", None)
    if not (isinstance(module, str) and isinstance(name, str)) or module.endswith("_main__"):
        return None
    parts = module.split(".")
    homes = (".".join(parts[: count + 1]) for count in range(len(parts)))
    found = (x for x in homes if x in sys.modules and vars(sys.modules[x]).get(name) is thing)
    return next((f"{home}.{name}" for home in found), None)


def name_of(thing: Any) -> str:
    return import_path(thing) or hold(thing)


def find(name: str) -> Any:
    """What an import path or a held name stands for. None if the path leads nowhere."""
    if is_held(name):
        if name not in _held:
            raise UserError(
                f"{short_name(name)} was given as a Python object, which this process does not "
                f"have ({name}). Give it to load_experiment again, or save it in a module and "
                "give its import path."
            )
        return _held[name]
    try:
        return locate(name) if "." in name else None
    except (ErrorDuringImport, ValueError) as error:
        raise UserError(f"{name} fails to import: {error}") from error


def is_at_hand(name: str) -> bool:
    return name in _held


def goes_along(thing: object) -> bool:
    """True for a held object or its class, which workers are sent and need not import."""
    return any(each is thing or type(each) is thing for each in _held.values())


@contextmanager
def standing_in(things: Mapping[str, Any]) -> Iterator[None]:
    """Inside this, these held names stand for these objects."""
    _held.maps.insert(0, dict(things))
    try:
        yield
    finally:
        _held.maps.pop(0)


def packed(names: Iterable[str]) -> bytes:
    """The objects for our own workers, with the user's code that they reach, as it is loaded."""
    import cloudpickle

    things = {name: find(name) for name in names}
    parts = [x for each in things.values() for x in (each, _class_of(each))]
    codes = [(x, getattr(x, "__qualname__", None), loaded_code(x)) for x in parts]
    files = {str(file) for *_, code in codes for file in code.files}
    own = [
        x for x in list(sys.modules.values()) if getattr(x, "__dict__", {}).get("__file__") in files
    ]
    with suppress(Exception), ExitStack() as stack:
        for module in own:
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return _pickled((things, codes))
    try:  # workers then import the user's modules, and check for themselves what they have loaded
        return _pickled((things, []))
    except Exception as error:  # whatever the object's own pickling raises
        raise UserError(
            f"{', '.join(map(short_name, things))} cannot be sent to another process: {error}. "
            "Save it in a module and give its import path, or use the Serial executor."
        ) from error


def _pickled(things: object) -> bytes:
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, thing: object) -> Any:
            if thing is dataclasses.MISSING:  # a copy of it would be a field's default
                return getattr, (dataclasses, "MISSING")
            return super().reducer_override(thing)

    Pickler(buffer := io.BytesIO()).dump(things)
    return buffer.getvalue()


def _class_of(thing: object) -> object:
    return thing if isinstance(thing, FunctionType) else type(thing)


def unpack(content: bytes) -> None:
    """In a worker, take over what the process that started it has `packed`."""
    import cloudpickle

    things, codes = cloudpickle.loads(content)
    if new := {name: thing for name, thing in things.items() if name not in _held}:
        _held.update(new)
        for thing, name, code in codes:
            if name != getattr(thing, "__qualname__", None):  # a local class loses it on the way
                thing.__qualname__ = name
            received_code(thing, code)


class HeldFunction:
    """Calls a held function, and is stored as its name alone. skops files name this class."""

    def __init__(self, name: str) -> None:
        self.name, self._function = name, find(name)
        self.__name__ = short_name(name)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._function(*arguments, **keywords)

    def __getstate__(self) -> dict[str, str]:
        return {"name": self.name}

    def __setstate__(self, state: dict[str, str]) -> None:
        if not is_held(state["name"]):  # a file must not reach an import path through us
            raise UserError(f"{state['name']} is not the name of an object in memory.")
        HeldFunction.__init__(self, state["name"])

    def __deepcopy__(self, memo: object) -> "HeldFunction":
        return self
