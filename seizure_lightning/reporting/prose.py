"""Small pieces of sentences, and the table of settings."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

Flat = Mapping[str, Any]
"""Settings under dotted keys. Those of older runs lack the newer keys."""
_LEFT_OUT = (
    *("name", "out", "cache", "source.root", "model.init_from"),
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


def settings_rows(settings: Flat) -> list[tuple[str, str]]:
    """Each section with its values. What is unset or without effect is left out."""
    sections, left_out = defaultdict(list), [*_LEFT_OUT, *_without_effect(settings)]
    for key, value in settings.items():
        if value in (None, []) or any(f"{key}.".startswith(f"{x}.") for x in left_out):
            continue
        section, _, name = key.partition(".")
        sections[section].append(f"{name}: {_spelt(value)}" if name else _spelt(value))
    return [(section, "; ".join(values)) for section, values in sections.items()]


def _without_effect(settings: Flat) -> list[str]:
    keys = [x for x in ("pretrain", "channel_selection") if not settings.get(f"{x}.enabled")]
    budget, inner = settings.get("alarm.fpr_budget_per_hour"), group(settings, "out_of_fold")
    if not (budget or inner.get("calibrate") or inner.get("final") == "mean"):
        keys.append("out_of_fold")
    if "model.max_windows" in settings or settings["model"] == "Clock":  # fitted at once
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
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)
