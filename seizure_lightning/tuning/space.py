"""A search space over an experiment's keys."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import product
from math import prod
from typing import Any

from optuna import Trial

from seizure_lightning.config.settings import CLASSES, is_custom
from seizure_lightning.config.wrappers import wrapper_of
from seizure_lightning.errors import UserError, did_you_mean, require
from seizure_lightning.experiment.experiment import Experiment
from seizure_lightning.files.dotted import flattened, lookup
from seizure_lightning.files.values import described

Values = dict[str, Any]
MAX_TRIALS = 100_000
_FIXED = (
    *("protocol", "scoring", "source.root", "source.patients", "alarm.fpr_budget_per_hour"),
    *("preprocess.reference", "preprocess.reject_uv", "seeds"),
    *("name", "out", "cache", "threads", "tracking", "executor"),
)
_FORMS = "Give a list of choices, {low, high} with an optional step or log, or {same_as: key}."


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    step: float | None = None
    log: bool = False

    @property
    def is_whole(self) -> bool:
        return isinstance(self.low, int)

    def suggest(self, trial: Trial, key: str) -> float:
        if self.is_whole:
            low, high, step = int(self.low), int(self.high), int(self.step or 1)
            return trial.suggest_int(key, low, high - (high - low) % step, step=step, log=self.log)
        return trial.suggest_float(key, self.low, self.high, step=self.step, log=self.log)

    def points(self, key: str) -> list[float]:
        if not (step := self.step or int(self.is_whole)):
            raise UserError(f"space: {key} is continuous, so it has no grid. Give it a step.")
        count = min(int((self.high - self.low) / step + 1e-9) + 1, MAX_TRIALS + 1)
        return [round(self.low + index * step, 12) for index in range(count)]


@dataclass(frozen=True)
class Space:
    """The keys that vary, and those that follow another."""

    varied: Mapping[str, Range | list[Any]]
    followers: Mapping[str, str] = field(default_factory=dict)

    def suggest(self, trial: Trial, base: Experiment) -> Values:
        values: Values = {}
        for key in sorted(self.varied, key=lambda name: name == "alarm.k"):  # k after n
            domain, n = self.varied[key], values.get("alarm.n", base.alarm.n)
            if isinstance(domain, list):
                named = {json.dumps(_choice(each)): each for each in domain}
                picked = trial.suggest_categorical(key, list(map(_choice, domain)))
                values[key] = named[json.dumps(picked)]
            elif key == "alarm.k":
                high = min(domain.high, n)
                values[key] = Range(min(domain.low, high), high, domain.step).suggest(trial, key)
            else:
                values[key] = domain.suggest(trial, key)
        return self.completed(values, base)

    def completed(self, values: Values, base: Experiment) -> Values:
        """With the followers set, and k lowered to n where it is above."""
        values = values | {key: values[leader] for key, leader in self.followers.items()}
        n = values.get("alarm.n", base.alarm.n)
        if values.get("alarm.k", base.alarm.k) > n:
            values["alarm.k"] = n
        return values

    def grid(self, base: Experiment) -> list[Values]:
        """Every combination in which k is at most n, as Optuna's parameters."""
        axes = {
            key: list(map(_choice, domain)) if isinstance(domain, list) else domain.points(key)
            for key, domain in self.varied.items()
        }
        if prod(map(len, axes.values())) > MAX_TRIALS:
            raise UserError(f"The grid has over {MAX_TRIALS} points. Coarsen it, or use tpe.")
        points = [dict(zip(axes, point, strict=True)) for point in product(*axes.values())]
        return [x for x in points if x.get("alarm.k", 0) <= x.get("alarm.n", base.alarm.n)]

    def extremes(self, base: Experiment) -> list[Values]:
        """Each choice and each end of a range, with the other keys at their first value."""
        first = {key: _ends(domain)[0] for key, domain in self.varied.items()}
        return [
            self.completed(first | {key: value}, base)
            for key, domain in self.varied.items()
            for value in _ends(domain)
        ]


def _choice(value: Any) -> Any:
    """Optuna stores only scalars."""
    return json.dumps(value) if isinstance(value, list | dict) else value


def _ends(domain: Range | list[Any]) -> list[Any]:
    return domain if isinstance(domain, list) else [domain.low, domain.high]


def parse_space(document: Any, base: Experiment) -> Space:
    """Check every key, form and value now, and report all problems at once."""
    if not isinstance(document, dict) or not document:
        raise UserError(f"space must map keys of the experiment to their values. {_FORMS}")
    varied: dict[str, Range | list[Any]] = {}
    followers, problems = {}, []
    for written, form in document.items():
        key = written.replace(".init_args", "")
        try:
            _check_key(key, base)
            if isinstance(form, dict) and set(form) == {"same_as"}:
                followers[key] = str(form["same_as"])
            else:
                varied[key] = _domain(key, form, base)
        except UserError as error:
            problems.append((False, f"space: {written}: {error}"))
    require(
        *problems,
        *(
            (
                leader in varied or bool(problems),
                f"space: {key} follows {leader}, which is not varied.",
            )
            for key, leader in followers.items()
        ),
    )
    if "alarm.k" in varied:
        least_k, most_n = (
            min(_ends(varied["alarm.k"])),
            max(_ends(varied.get("alarm.n", [base.alarm.n]))),
        )
        require(
            (
                least_k <= most_n,
                f"space: alarm.k starts at {least_k}, and alarm.n ends at {most_n}. "
                "k must be able to be at most n: lower k or raise n.",
            )
        )
    return Space(varied, followers)


def _check_key(key: str, base: Experiment) -> None:
    if any(key == fixed or key.startswith(f"{fixed}.") for fixed in _FIXED):
        raise UserError(
            "this key says what is tested or where, so trials could not be compared. "
            "Run fit once for each value, and compare the runs."
        )
    known = flattened(base.settings)
    # The parser judges these when it tries their values.
    open_ended = ("trainer.", *(f"{x}." for x in CLASSES if is_custom(base.settings[x])))
    if key not in known and not key.startswith(open_ended):
        raise UserError(f"the experiment has no such key.{did_you_mean(key, known)}")


def _domain(key: str, form: Any, base: Experiment) -> Range | list[Any]:
    choices = form["choices"] if isinstance(form, dict) and set(form) == {"choices"} else form
    if isinstance(choices, list) and choices:
        return [_typed(key, choice, base) for choice in choices]
    if not isinstance(form, dict) or not {"low", "high"} <= set(form) <= {
        "low",
        "high",
        "step",
        "log",
    }:
        raise UserError(f"cannot read {form}. {_FORMS}")
    low, high = _typed(key, form["low"], base), _typed(key, form["high"], base)
    step, log = form.get("step"), form.get("log", False)
    if {type(low), type(high)} - {int, float} or type(step) not in (int, float, type(None)):
        raise UserError(f"low, high and step must be numbers. {_FORMS}")
    whole = isinstance(low, int) and isinstance(high, int)
    require(
        (low <= high, f"low ({low}) is above high ({high}). Swap them."),
        (isinstance(log, bool), "log must be true or false."),
        (not log or (low > 0 and step is None), "a log range needs low above 0, and no step."),
        (step is None or (step > 0 and (not whole or step % 1 == 0)), f"step cannot be {step}."),
    )
    if whole:
        return Range(low, high, None if step is None else int(step), log)
    return Range(float(low), float(high), step, log)


def _typed(key: str, value: Any, base: Experiment) -> Any:
    """`value` as the experiment would hold it, or the experiment's error about it."""
    room = {"alarm.k": {"alarm.n": 10**6}, "alarm.n": {"alarm.k": 1}}.get(key, {})
    changed = base.changed({key: value} | room)
    head, _, name = key.partition(".")
    wrapper = wrapper_of(changed.settings[head]) if head in CLASSES else None
    if wrapper and name in changed.settings[head]["init_args"][wrapper.arguments]:
        return described(value)  # the code's own argument, whatever setting of ours has its name
    try:
        return value if key in CLASSES else lookup(changed.settings, key)
    except KeyError:  # a Trainer argument at its default, or one of a user's module
        return value
