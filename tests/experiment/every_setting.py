"""Every key of the schema, with settings under which it acts and other values for it."""

import json
from typing import NamedTuple

import numpy as np

from seizure_lightning.config.files import shipped
from tests.training.systems import SYSTEMS, overrides_of

SCHEMA = json.loads((shipped("experiments") / "config.schema.json").read_text("utf-8"))
BOTH = {"source.patients": ["sim01", "sim02"]}
BUDGET = {"alarm.fpr_budget_per_hour": 6, "out_of_fold.folds": 2}
ARRAYS = {"source": "Features", "source.root": "arrays", "features": "Precomputed"}
DIARY = {"extends": "forecast_daily", "source.root": "diaries"}
PLAIN = "tests.training.plain_module.Plain"
CONTEXTS = {
    "pretrain": BOTH,
    "pretrain.max_epochs": BOTH | {"pretrain.enabled": True},
    "out_of_fold": BUDGET,
    "channel_selection": overrides_of("SetTransformer")
    | {"channel_selection.enabled": True, "channel_selection.dominance": 1.0},
    "division.CrossPatient": BOTH,
    "source.Simulated": {"source.root": None, "source.n_channels": 2, "source.n_seizures": 3}
    | {"source.hours_between": 0.6, "source.preictal_min": 7},
    "source.Features": ARRAYS | {"division": "Even"},
    "features.Precomputed": ARRAYS,
    **dict.fromkeys(("source.Diary", "features.History", "division.Rolling"), DIARY),
    "features.Function": {"features.function": f"{__name__}.spread", "model": "Svm"},
    "features.Raw": overrides_of("DcnnBiLstm"),
    "model.Custom": {"model.module": PLAIN},
    "model.Ensemble": {"model.members": ["Svm", "LogisticRegression"]},
    "model.B2ViT.finetune": {"model.init_from": "start.ckpt"},
    "trainer.gradient_clip_algorithm": {"trainer.gradient_clip_val": 0.01},
    "trainer.min_epochs": {"trainer.max_steps": 2},
    "trainer.min_steps": {"trainer.max_steps": 2},
    **{f"model.{name}": overrides_of(name) for name in SYSTEMS},
}
"""By the beginning of a case's name: what the earlier run needs, beside the class itself."""
_STOPPER = {"class_path": "lightning.pytorch.callbacks.EarlyStopping"}
VALUES = {
    "name": ["another"],
    "seeds": [[1, 2]],
    "augment": [["Noise"]],
    "source.root": ["copy"],
    "source.patients": [["sim02"]],
    "source.channels": [["FP1-F7", "F7-T7"]],
    "source.skip": [["*_01.edf"]],
    "source.onset_marks": [["begins"]],
    "source.offset_marks": [["ends"]],
    "source.timezone": ["Asia/Tokyo"],
    "source.preictal_channels": [["FP1-F7"]],
    "features.bands_hz": [[[4, 8], [8, 30]]],
    "features.function": [f"{__name__}.peak"],
    "features.function_args": [{"quantile": 0.6}],
    "model.classifier": ["sklearn.naive_bayes.GaussianNB"],
    "model.classifier_args": [{"C": 0.001}],
    "model.trusted": [["fractions.Fraction"]],
    "model.init_from": ["start.ckpt"],
    "model.module": [PLAIN.replace("Plain", "Busy")],
    "model.module_args": [{"rate": 0.1}],
    "model.members": [["Svm", "Discriminant"]],
    "trainer.precision": ["bf16-mixed"],
    "trainer.callbacks": [[_STOPPER | {"init_args": {"monitor": "val/f1", "patience": 0}}]],
    "trainer.max_time": ["00:01:00:00"],
    "trainer.gradient_clip_algorithm": ["value"],
    "trainer.gradient_clip_val": [0.01],
    "trainer.accelerator": ["cpu"],
    "trainer.strategy": ["single_device"],
    "trainer.devices": [1],
    "trainer.profiler": ["simple"],
}
"""Where the schema's type does not suggest one."""
NOT_RUN = {
    "extends out cache": "they say where the files are, which this test decides",
    "tracking executor.Slurm": "they need a server, and have tests of their own",
    "trainer.model_registry": "it needs a server",
    "trainer.plugins trainer.default_root_dir trainer.num_nodes trainer.barebones": "refused",
    "threads": "it changes only rounding, and is no part of a run's digest",
    "trainer.fast_dev_run": "it gives no result",
    "model.B2ViT.compiled": "it needs a compiler and a minute",
    "source.Bids source.ChbMit source.Kaggle source.Melbourne": "they add no key to Folder's",
    "source.MneData source.TableData model.Elsewhere": "their own tests change their data",
}
_FIRST = ("source.Folder", "features.Stft", "division.Chronological", "model.B2ViT")
"""A key that classes share is tried on the one that makes the most of it."""


def spread(signal, rate_hz, quantile=0.9):
    return np.quantile(signal, [1 - quantile, quantile], axis=1).T


def peak(signal, rate_hz):
    return signal.max(axis=1, keepdims=True)


class Case(NamedTuple):
    name: str
    key: str
    schema: dict
    context: dict


def cases():
    found, seen = [], []
    for name, schema in SCHEMA["properties"].items():
        inner = {f"{name}.{key}": x for key, x in schema.get("properties", {}).items()}
        found += [Case(key, key, x, {}) for key, x in inner.items()]
        if not inner and (name == "augment" or not any(x.startswith(f"{name}.") for x in _FIRST)):
            found += [Case(name, name, schema, {})] * (name != "executor")
    for owner in sorted(SCHEMA["$defs"], key=lambda name: name not in _FIRST):
        slot, _, kind = owner.partition(".")
        if kind and owner not in _FIRST:
            found.append(Case(owner, "", {}, {slot: kind}))
        for name, schema in SCHEMA["$defs"][owner].get("properties", {}).items():
            if (mark := (slot, name, schema.get("description", owner))) not in seen:
                seen.append(mark)
                found.append(Case(f"{owner}.{name}", f"{slot}.{name}", schema, {slot: kind}))
    skipped = [name for names in NOT_RUN for name in names.split()]
    return [_in_context(x) for x in found if not any(_begins(x.name, y) for y in skipped)]


def _begins(name, beginning):
    return f"{name}.".startswith(f"{beginning}.")


def _in_context(case):
    context = case.context
    for beginning in sorted(CONTEXTS, key=len):
        context = context | (CONTEXTS[beginning] if _begins(case.name, beginning) else {})
    return case._replace(context=context)


def other_values(case, now):
    """To be tried in turn, as the schema does not know every limit."""
    if case.key in VALUES:
        return VALUES[case.key]
    forms = [] if case.schema is True else case.schema.get("anyOf", [case.schema])
    kinds = {form.get("type") for form in forms} or {"boolean", "integer"}
    found = [x for form in forms for x in form.get("enum", ())]
    if isinstance(now, bool) or (now is None and "boolean" in kinds):
        found += [not now, 2]
    elif isinstance(now, int | float):
        steps = [2 * now, now + 1, now - 1, now / 2, 0.1]
        found += [x for x in steps if "number" in kinds or x == int(x)]
    elif isinstance(now, list) and now:
        found += [now[1:], [2 * x for x in now]]
    elif kinds & {"number", "integer"}:
        found += [2, 20, 60, 300]
    whole = [int(x) if isinstance(x, float) and "number" not in kinds else x for x in found]
    return [x for x in whole if x != now]
