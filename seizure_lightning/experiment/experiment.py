"""An experiment: its settings, and the objects that they name."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from pydoc import locate
from typing import Any

import torch

from seizure_lightning.config.parser import (
    GROUPS,
    PLAIN,
    complete,
    experiment_parser,
    split_options,
)
from seizure_lightning.config.settings import (
    PACKAGES,
    Settings,
    find_class,
    find_file,
    make,
    overridden,
    read_experiment_file,
    without_defaults,
)
from seizure_lightning.errors import UserError, require, within
from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.evaluation.events import Scoring
from seizure_lightning.executors import Executor
from seizure_lightning.features import Extractor, Precomputed, Window
from seizure_lightning.files.identity import digest, seed_from
from seizure_lightning.protocol import Division, Protocol
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.sources import Source
from seizure_lightning.tracking.tracker import Tracking
from seizure_lightning.training import Predictor, SeizureDataModule
from seizure_lightning.training.explanations import ChannelSelection

_NO_EFFECT = ("name", "out", "cache", "threads", "tracking", "executor")
_NO_EFFECT_IN_TRAINER = (
    *("enable_progress_bar", "enable_model_summary", "log_every_n_steps", "profiler"),
    *("accelerator", "devices"),
)


@dataclass(frozen=True)
class Experiment:
    """Complete settings, as config.yaml holds them. Make one with `load_experiment`."""

    settings: Settings

    @property
    def name(self) -> str:
        return self.settings["name"]

    @property
    def scoring(self) -> Scoring:
        return self.settings["scoring"]

    @property
    def cache(self) -> Path:
        return Path(self.settings["cache"])

    @cached_property
    def source(self) -> Source:
        return self._make("source").with_cache(self.cache)

    @cached_property
    def protocol(self) -> Protocol:
        return self._make("protocol")

    @cached_property
    def features(self) -> Extractor:
        return self._make("features")

    @cached_property
    def window(self) -> Window:
        return self._make("window")

    @cached_property
    def division(self) -> Division:
        return self._make("division")

    @cached_property
    def alarm(self) -> AlarmRule:
        return self._make("alarm")

    @cached_property
    def channel_selection(self) -> ChannelSelection:
        return self._make("channel_selection")

    @cached_property
    def tracking(self) -> Tracking:
        return self._make("tracking")

    @cached_property
    def executor(self) -> Executor:
        return self._make("executor")

    def model(self) -> Predictor:
        """A new, untrained model."""
        return self._make("model")

    def trainer_arguments(self) -> Settings:
        return {key: _instances(value) for key, value in self.settings["trainer"].items()}

    @contextmanager
    def threads(self) -> Iterator[None]:
        """Inside this, torch uses the number of threads that the settings ask for."""
        before = torch.get_num_threads()
        torch.set_num_threads(self.settings["threads"] or before)
        try:
            yield
        finally:
            torch.set_num_threads(before)

    def datamodule(
        self, plan: PatientPlan, fold: int, channels: Sequence[str] | None = None
    ) -> SeizureDataModule:
        """One fold of a patient from `plan_experiment`, on all its channels or on `channels`."""
        return SeizureDataModule(
            plan,
            fold,
            source=self.source,
            features=self.features,
            window=self.window,
            cache=self.cache,
            batch_size=self.settings["batch_size"],
            scoring=self.scoring,
            seed=seed_from(self.settings["seed"], plan.id, fold),
            channels=channels,
        )

    def changed(self, changes: Mapping[str, Any]) -> "Experiment":
        """A checked copy with other values for these dotted keys."""
        return checked(complete(overridden(self.chosen_with_classes, changes)))

    def with_values(self, changes: Mapping[str, Any]) -> "Experiment":
        """`changed` without the parser's cost, for values whose types it has passed before."""
        if set(changes) & set(PACKAGES):
            return self.changed(changes)
        return checked(overridden(self.settings, changes))

    @cached_property
    def chosen_with_classes(self) -> Settings:
        """The settings that differ from their defaults, and every class."""
        chosen = {key: self.settings[key] for key in PLAIN if self.settings[key] != PLAIN[key][1]}
        chosen["trainer"] = self.settings["trainer"]
        for key, kind in GROUPS.items():
            if arguments := without_defaults(self.settings[key], kind):
                chosen[key] = arguments
        for key in PACKAGES:
            path, arguments = self.settings[key]["class_path"], self.settings[key]["init_args"]
            arguments = without_defaults(arguments, find_class(key, path))
            chosen[key] = {"class_path": path, "init_args": arguments}
        return chosen

    @cached_property
    def decisive(self) -> Settings:
        """The chosen settings that can change a result."""
        kept = {key: x for key, x in self.chosen_with_classes.items() if key not in _NO_EFFECT}
        trainer = {key: x for key, x in kept["trainer"].items() if key not in _NO_EFFECT_IN_TRAINER}
        return kept | {"trainer": trainer}

    def key(self, *names: str) -> str:
        """A digest of these decisive settings, or of all."""
        return digest([self.decisive.get(name) for name in names] if names else self.decisive)

    def _make(self, key: str) -> Any:
        spec = self.settings[key]
        if key in GROUPS:
            return GROUPS[key](**spec)
        return make(key, spec)


def _instances(value: Any) -> Any:
    """`value` with each nested class_path made into its object."""
    if isinstance(value, list):
        return [_instances(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "class_path" in value:
        kind: Any = locate(value["class_path"])
        return kind(**_instances(value.get("init_args", {})))
    return {key: _instances(item) for key, item in value.items()}


def checked(settings: Settings) -> Experiment:
    """The experiment, with absolute paths. Every problem in it is reported at once."""
    settings = deepcopy(settings)
    for holder, key in (
        (settings, "out"),
        (settings, "cache"),
        (settings["source"]["init_args"], "root"),
    ):
        if holder.get(key) is not None:
            holder[key] = str(Path(holder[key]).expanduser().resolve())
    experiment = Experiment(settings)
    problems = []
    for key in (*GROUPS, *PACKAGES):
        try:
            experiment._make(key)
        except UserError as error:
            problems.append((False, str(error)))
    threads, epochs = settings["threads"], settings["trainer"].get("max_epochs")
    require(
        *problems,
        within("batch_size", settings["batch_size"], 1, 65536),
        within("threads", 1 if threads is None else threads, 1, 4096),
        within("trainer.max_epochs", 1 if epochs is None else epochs, 1, 10**6),
    )
    source, division = experiment.source, experiment.division
    require(
        (
            source.holds_features == isinstance(experiment.features, Precomputed),
            "The Features source and Precomputed features go together, and only together. "
            "Change source or features; b2vit_features is an example.",
        ),
        (
            experiment.scoring == "labelled" or division.contiguous,
            f"continuous scoring needs contiguous test time, which {type(division).__name__} does "
            "not give. Use SeizureIndependent, Chronological or CrossPatient, or labelled scoring.",
        ),
        (
            not experiment.channel_selection.enabled or experiment.model().attends_to_channels,
            "channel_selection needs a model with channel attention: SetTransformer or "
            "AttentionGru. Choose one, or set channel_selection.enabled to false.",
        ),
    )
    return experiment


def load_experiment(config: str | Path, overrides: Mapping[str, Any] | None = None) -> Experiment:
    """The experiment in a YAML file or with a shipped name. `overrides` has dotted keys."""
    path = find_file(config, "experiments")
    return checked(complete(overridden(read_experiment_file(path), overrides or {}), origin=path))


def experiment_from_command_line(argv: Sequence[str], verb: str, about: str | None) -> Experiment:
    if any(word in ("-h", "--help") or ".help" in word.partition("=")[0][-5:] for word in argv):
        experiment_parser(verb, about).parse_args(argv)
    configs, rest = split_options(argv, lambda key: key == "config")
    if len(configs) != 1:
        raise UserError("Give one --config: a YAML file, or a shipped name such as b2vit_demo.")
    path = find_file(configs[0][1], "experiments")
    return checked(complete(read_experiment_file(path), rest, path))
