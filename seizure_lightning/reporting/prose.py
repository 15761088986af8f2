"""Small pieces of sentences, and the table of settings."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from statistics import median
from typing import Any

Flat = Mapping[str, Any]
"""Settings under dotted keys. Those of older runs lack the newer keys."""
Used = Sequence[tuple[Flat, int]]
"""Each set of settings that was tested, with its number of folds."""
_MAX_CHOICES = 4
_LEFT_OUT = (
    *("name", "out", "cache", "source.root", "model.init_from", "model.probabilities"),
    *("tracking", "executor", "trainer.logger", "trainer.default_root_dir"),
)
"""They change no result, or they are paths, which can identify people."""
_OF_EPOCHS = (
    *("model.optimizer", "model.learning_rate", "model.weight_decay", "model.schedule"),
    *("model.patience", "model.finetune", "model.compiled", "trainer", "batch_size"),
)


def group(settings: Flat, name: str) -> dict[str, Any]:
    prefix = f"{name}."
    return {key.removeprefix(prefix): x for key, x in settings.items() if key.startswith(prefix)}


def joined(words: Iterable[object]) -> str:
    """a, b and c"""
    *first, last = map(str, words)
    return f"{', '.join(first)} and {last}" if first else last


def counted(count: float, noun: str) -> str:
    return f"{count:g} {noun}{'s' * (count != 1)}"


def duration(minutes: float) -> str:
    return f"{minutes / 60:g} h" if minutes >= 60 and not minutes % 30 else f"{minutes:g} min"


def class_name(spec: Any) -> str:
    """Of a class in a list of settings, given by its name or with its arguments."""
    return str(spec["class_path"] if isinstance(spec, Mapping) else spec).rpartition(".")[2]


def model_name(settings: Flat) -> str:
    if settings["model"] == "Sklearn":
        return class_name(settings["model.classifier"]).partition("@")[0]
    return str(settings["model"])


def settings_rows(settings: Flat, used: Used = ()) -> list[tuple[str, str]]:
    """Each section with the values that were used. What is unset or without effect is left out."""
    found, sections = defaultdict[str, list[Any]](list), defaultdict(list)
    for own, folds in used or [(settings, 1)]:
        left_out = tuple(f"{x}." for x in (*_LEFT_OUT, *_without_effect(own)))
        for key, value in own.items():
            if value not in (None, []) and not f"{key}.".startswith(left_out):
                found[key] += [value] * folds
    for key, values in found.items():
        section, _, name = key.partition(".")
        sections[section].append(f"{name}: " * bool(name) + chosen(values))
    return [(section, "; ".join(values)) for section, values in sections.items()]


def chosen(values: Sequence[Any]) -> str:
    """A setting's values over the folds: each with its count, or the range of many numbers."""
    counts = Counter(map(_spelt, values))
    if len(counts) == 1:
        return _spelt(values[0])
    if len(counts) > _MAX_CHOICES and all(type(value) in (int, float) for value in values):
        return f"{min(values):.4g} to {max(values):.4g} (median {median(values):.4g})"
    return joined(f"{text} ({counted(count, 'fold')})" for text, count in counts.most_common())


def _without_effect(settings: Flat) -> list[str]:
    keys = [x for x in ("pretrain", "channel_selection") if not settings.get(f"{x}.enabled")]
    budget, inner = settings.get("alarm.fpr_budget_per_hour"), group(settings, "out_of_fold")
    if not (budget or inner.get("calibrate") or inner.get("final") == "mean"):
        keys.append("out_of_fold")
    if "model.max_windows" in settings or settings["model"] in ("Clock", "Elsewhere"):
        keys += _OF_EPOCHS
    return keys + ["alarm.threshold"] * bool(budget) + ["seed"] * bool(settings.get("seeds"))


def _spelt(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_spelt, value))}]"
    if isinstance(value, Mapping):
        is_class = "class_path" in value
        arguments = (value.get("init_args") or {}) if is_class else value
        shown = {k: x for k, x in arguments.items() if x is not None and k != "init_from"}
        inner = ", ".join(f"{key}: {_spelt(x)}" for key, x in shown.items())
        return f"{class_name(value) if is_class else ''}({inner})"
    if value is None:
        return "null"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.6g}" if isinstance(value, float) else str(value)
