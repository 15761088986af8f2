"""A sweep file: an experiment, a search space, and how to search."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

from seizure_lightning.cli import Parser, verb_parser
from seizure_lightning.config.classes import without_defaults
from seizure_lightning.config.files import find_file, layers_of
from seizure_lightning.config.parser import complete
from seizure_lightning.config.settings import merged_layers, overridden
from seizure_lightning.errors import UserError, did_you_mean, require, within
from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.experiment.experiment import Experiment, checked, data_in
from seizure_lightning.files.documents import read_yaml
from seizure_lightning.files.dotted import Settings
from seizure_lightning.files.identity import digest
from seizure_lightning.files.values import held_in, plain
from seizure_lightning.tuning.space import MAX_TRIALS, Space, Values, parse_space

Config = str | Path | Mapping[str, Any]
_DEFAULT_TRIALS = 30
_PASSED_ON = ("experiment.", "out", "cache", "executor", "tracking.")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Search:
    """How to search.

    Args:
        trials: Trials in each study; by default 30, or the whole grid.
        objective: "events" is sensitivity within the false-alarm budget. "pareto" searches the
            front of sensitivity and false alarms, and takes from it the best by "events".
        fpr_budget_per_hour: The false alarms an hour that "events" allows on validation time.
            The experiment's alarm.fpr_budget_per_hour takes its place, and is kept far better.
        sampler: How the next trial is chosen.
        mode: "nested" tunes each fold on its own validation data. "patients" tunes once, on
            tuning_patients, and reports on the others.
        tuning_patients: For the mode "patients".
        prune: Stop a training whose validation loss is worse than the median of earlier ones.
        workers: Jobs that share each study. With more than one, the trials are not repeatable.
        storage: A database URL for the studies; by default a journal file in the run folder.
    """

    trials: int | None = None
    objective: Literal["events", "auc", "pareto"] = "events"
    fpr_budget_per_hour: float = 0.15
    sampler: Literal["tpe", "random", "grid"] = "tpe"
    mode: Literal["nested", "patients"] = "nested"
    tuning_patients: list[str | int] = field(default_factory=list)
    prune: bool = False
    workers: int = 1
    storage: str | None = None

    def __post_init__(self) -> None:
        require(
            within("trials", 1 if self.trials is None else self.trials, 1, MAX_TRIALS),
            within("fpr_budget_per_hour", self.fpr_budget_per_hour, 0, 3600),
            within("workers", self.workers, 1, 1024),
            (
                bool(self.tuning_patients) == (self.mode == "patients"),
                "The mode patients and tuning_patients go together. Give both or neither.",
            ),
            (
                not (self.prune and self.objective == "pareto"),
                "Optuna cannot prune with two objectives. Set prune to false.",
            ),
        )


@dataclass(frozen=True)
class Sweep:
    """Make one with `load_sweep`."""

    name: str
    experiment: Experiment
    space: Space
    written_space: Settings
    search: Search

    @cached_property
    def grid(self) -> list[Values]:
        return self.space.grid(self.experiment) if self.search.sampler == "grid" else []

    @cached_property
    def extremes(self) -> list[Experiment]:
        """The experiment with each choice, and each end of a range."""
        return [self.experiment.with_values(x) for x in self.space.extremes(self.experiment)]

    @property
    def trials(self) -> int:
        if self.grid:
            return min(self.search.trials or len(self.grid), len(self.grid))
        return self.search.trials or _DEFAULT_TRIALS

    @property
    def key(self) -> str:
        """Without the number of trials, so that asking for more continues the same studies."""
        chosen = without_defaults(asdict(self.search), Search)
        decisive = {k: x for k, x in chosen.items() if k not in ("trials", "workers", "storage")}
        return digest(self.experiment.key(), list(self.written_space.items()), decisive)

    def description(self) -> Settings:
        """For results.json. A storage URL may hold a password, so it is left out."""
        search = {key: value for key, value in asdict(self.search).items() if key != "storage"}
        return search | {"trials": self.trials, "space": self.written_space}


def _parser(about: str | None = None) -> Parser:
    parser = verb_parser("sweep", about)
    parser.epilog = "Override any key of the experiment as --experiment.KEY; see fit --help."
    parser.add_argument("--config", help="A sweep's YAML file, or the name of a shipped one.")
    parser.add_argument("--name", type=str, help="The run's name; from the file's by default.")
    parser.add_class_arguments(Search)
    return parser


def load_sweep(config: Config, overrides: Mapping[str, Any] | None = None) -> Sweep:
    """The sweep in a YAML file or a dict, or a shipped one. Keys may begin with "experiment."."""
    return _load(config, overrides or {}, [], [])


def sweep_from_command_line(argv: Sequence[str], about: str | None) -> Sweep:
    theirs, ours, words = [], [], iter(argv)
    for word in words:
        if word.startswith(tuple(f"--{prefix}" for prefix in _PASSED_ON)):
            theirs.append(word.replace("--experiment.", "--", 1))
            theirs += [] if "=" in word else [next(words, "")]
        else:
            ours.append(word)
    config = _parser(about).parse_args(ours).config
    if config is None:
        raise UserError("Give --config: a sweep's YAML file, or a shipped name such as b2vit_demo.")
    return _load(config, {}, ours, theirs)


def _load(
    config: Config, overrides: Mapping[str, Any], argv: list[str], experiment_argv: list[str]
) -> Sweep:
    path = Path("experiment") if isinstance(config, Mapping) else find_file(config, "sweeps")
    written = dict(config) if isinstance(config, Mapping) else read_yaml(path)
    document: Settings = {"name": f"{path.stem}_sweep"} | written | dict(overrides)
    changes = {
        key.removeprefix("experiment."): document.pop(key)
        for key in list(document)
        if key.startswith("experiment.")
    }
    known = ["experiment", "space", "name", *asdict(Search())]
    require(
        *(
            (key in known, f"{path}: {key} is not a setting of a sweep.{did_you_mean(key, known)}")
            for key in document
        ),
        *((key in document, f"{path} has no {key}. A sweep needs one.") for key in known[:2]),
    )
    named, written_space = document.pop("experiment"), plain(document.pop("space"))
    if held_in(written_space):
        raise UserError(f"{path}: space takes plain values. Name a class by its import path.")
    if isinstance(named, Experiment):
        settings, data = named.chosen_with_classes, data_in(changes) or named.data
    else:
        named = named if isinstance(named, dict) else {"extends": named}
        settings, data = merged_layers(layers_of(path, named)), data_in(named, changes)
    settings = overridden(settings, changes)
    if "validation" not in settings.get("division", {}).get("init_args", {}):
        base = checked(complete(settings, experiment_argv, path))
        holds_out = base.division.leaks or base.out_of_fold.is_needed_for(base.alarm)
        if not holds_out and not any("division.validation" in x for x in experiment_argv):
            experiment_argv = [*experiment_argv, "--division.validation=seizures"]
    parser = _parser()
    try:
        parsed = parser.parse_args(argv, namespace=parser.parse_object(document)).as_dict()
        name = parsed["name"]
        experiment = checked(complete(settings | {"name": name}, experiment_argv, path), data)
        search = Search(**{key: parsed[key] for key in known[3:]})
        written_space, search = _under_budget(written_space, search, experiment.alarm)
        space = parse_space(written_space, experiment)
    except UserError as error:
        raise UserError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None
    require(
        (
            search.objective == "auc" or not experiment.division.leaks,
            "A shuffled division has no alarms to tune. Set objective to auc.",
        ),
        (
            not experiment.is_dry_run,
            "A sweep cannot rank trials after trainer.fast_dev_run. Try that with fit.",
        ),
        (
            search.mode == "nested"
            or not (experiment.division.pools_patients or experiment.pretrain.enabled),
            "With pretrain or this division, the tuning patients' folds would train on the "
            "reported patients. Use the mode nested.",
        ),
    )
    return Sweep(experiment.name, experiment, space, written_space, search)


def _under_budget(space: Any, search: Search, rule: AlarmRule) -> tuple[Any, Search]:
    """Where the experiment has a budget, it sets every trial's threshold and bounds the search."""
    budget = rule.fpr_budget_per_hour
    if budget is None:
        return space, search
    if search.fpr_budget_per_hour not in (budget, Search.fpr_budget_per_hour):
        raise UserError(
            f"fpr_budget_per_hour is {search.fpr_budget_per_hour:g}, and the experiment's "
            f"alarm.fpr_budget_per_hour is {budget:g}. Remove one of them."
        )
    if isinstance(space, dict) and "alarm.threshold" in space:
        log.warning("alarm.threshold is left out of the space, as the budget sets it.")
        space = {key: form for key, form in space.items() if key != "alarm.threshold"}
    return space, replace(search, fpr_budget_per_hour=budget)
