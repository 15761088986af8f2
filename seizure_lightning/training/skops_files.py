"""Fitted scikit-learn estimators in skops' format, which loads no type that it is not allowed."""

import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from types import ModuleType
from typing import Any
from zipfile import ZIP_DEFLATED

from seizure_lightning.errors import UserError, listing
from seizure_lightning.files.held import HeldFunction

_HELD = f"{HeldFunction.__module__}.{HeldFunction.__name__}"
"""It reaches only what the user has given to this process."""
_NOT_FOR_MODELS = ("test", "externals", "datasets", "_build")
_WITH_FUNCTIONS = ("sklearn.metrics.", "sklearn.feature_selection.", "sklearn.preprocessing.")
_INSIDE_SPLINES = ("scipy.interpolate._bsplines.BSpline", "array_api_compat.numpy._aliases.asarray")


def dumped(estimator: Any) -> bytes:
    import skops.io  # it imports all of scikit-learn

    try:
        return bytes(skops.io.dumps(estimator, compression=ZIP_DEFLATED, compresslevel=1))
    except Exception as error:  # whatever the estimator's own state raises
        raise UserError(
            f"skops cannot store {type(estimator).__name__}: {error}. Train it elsewhere, and "
            "hand in its probabilities with score_folds."
        ) from error


def outside_types(content: bytes) -> list[str]:
    """What the file names beyond arrays, plain values and scikit-learn. None of it is imported."""
    return [name for name in _unusual(content) if not _is_of_sklearn(name)]


def loaded(content: bytes, trusted: Collection[str], classes: Iterable[type] = ()) -> Any:
    """`classes` are those that no import would find, such as a notebook's in a worker."""
    import skops.io

    unusual = _unusual(content)
    if refused := [x for x in unusual if x not in trusted and not _is_of_sklearn(x)]:
        raise UserError(
            f"The fitted classifier holds {listing(refused, 50)}, from outside scikit-learn. "
            "Loading runs such code, so list it in model.trusted if you trust it."
        )
    try:
        with _importable(classes):
            return skops.io.loads(content, trusted=unusual)
    except UserError:
        raise
    except Exception as error:  # whatever the types that it builds raise
        raise UserError(
            f"The fitted classifier does not load ({type(error).__name__}: {error}). It needs the "
            "modules, and perhaps the version of scikit-learn, that it was fitted with."
        ) from error


def _unusual(content: bytes) -> list[str]:
    import skops.io

    try:
        return list(skops.io.get_untrusted_types(data=content))
    except Exception as error:  # zipfile, json and skops each have their own
        raise UserError(f"The fitted classifier is damaged ({type(error).__name__}).") from error


def _is_of_sklearn(name: str) -> bool:
    """One of its classes or scoring functions, and not merely a name that it has imported."""
    if name == _HELD or (name.startswith("scipy.") and name.endswith(_INSIDE_SPLINES)):
        return True
    module, _, member = name.rpartition(".")
    if not module.startswith("sklearn.") or any(word in module for word in _NOT_FOR_MODELS):
        return False
    with suppress(ImportError, AttributeError):
        thing = getattr(import_module(module), member)
        is_suited = isinstance(thing, type) or name.startswith(_WITH_FUNCTIONS)
        return is_suited and thing.__module__ == module
    return False


@contextmanager
def _importable(classes: Iterable[type]) -> Iterator[None]:
    """skops looks a class up in its module, by its bare name."""
    with ExitStack() as stack:
        for kind in classes:
            try:
                home = vars(import_module(kind.__module__))
            except ImportError:  # its module came by value
                home = vars(stack.enter_context(_put(sys.modules, kind.__module__, ModuleType(""))))
            stack.enter_context(_put(home, kind.__name__, kind))
        yield


@contextmanager
def _put(home: dict[str, Any], name: str, thing: Any) -> Iterator[Any]:
    before = home.get(name)
    home[name] = thing
    try:
        yield thing
    finally:
        del home[name]
        home.update({} if before is None else {name: before})
