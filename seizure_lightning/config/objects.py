"""A source, division or other object that is given as a setting's value, as the settings for it."""

import inspect
from dataclasses import fields, is_dataclass
from typing import Any

from seizure_lightning.config.classes import base_class, spec_of
from seizure_lightning.errors import UserError
from seizure_lightning.files.code import is_ours
from seizure_lightning.files.dotted import Settings
from seizure_lightning.files.held import hold, is_held, name_of
from seizure_lightning.files.values import plain


def arguments_of(thing: Any) -> Settings:
    own = fields(thing) if is_dataclass(thing) else ()
    return {each.name: getattr(thing, each.name) for each in own if each.init}


def spec_for(key: str, thing: Any) -> Settings:
    """Of a class or an object. One that is more than its fields is held whole."""
    kind, base = thing if isinstance(thing, type) else type(thing), base_class(key)
    if not issubclass(kind, base):
        also = {"model": ", a scikit-learn classifier", "features": ", a function"}.get(key, "")
        hint = " Use sources.from_mne or sources.from_dataframe for data." * (key == "source")
        raise UserError(
            f"{key} must be a class name{also}, a {base.__name__}, or class_path with init_args: "
            f"it is {str(thing)[:200]}.{hint}"
        )
    path = spec_of(key, kind, {})["class_path"] if is_ours(kind) else name_of(kind)
    if thing is kind:
        return {"class_path": path}
    if key == "model" and thing.shape is not None:
        raise UserError(
            f"model is a {kind.__name__} that has weights, and each fold needs new ones. Give a "
            "new one, and any weights as model.init_from."
        )
    arguments = dict(thing.hparams) if key == "model" else arguments_of(thing)
    if key == "model":
        return {"class_path": path, "init_args": arguments}
    is_described = is_ours(kind) or _is_made_by(kind, arguments)
    return {"class_path": path if is_described else hold(thing), "init_args": plain(arguments)}


def _is_made_by(kind: type, arguments: Settings) -> bool:
    """False if it takes other arguments, or if JSON would change one, as it does a tuple."""
    written = ((x, plain(x)) for name, x in arguments.items() if name != "root")
    is_kept = all(is_held(then) or repr(then) == repr(x) for x, then in written)
    return is_kept and set(inspect.signature(kind).parameters) == set(arguments)
