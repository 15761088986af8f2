"""An experiment: its settings, and the objects that they name."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from seizure_lightning.config.classes import chosen, instances, make, without_defaults
from seizure_lightning.config.parser import complete
from seizure_lightning.config.settings import CLASSES, GROUPS, PLAIN, overridden
from seizure_lightning.errors import UserError, require, within
from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.evaluation.budget import OutOfFold
from seizure_lightning.evaluation.events import Scoring
from seizure_lightning.executors import Executor
from seizure_lightning.experiment.fold_data import Windowing
from seizure_lightning.experiment.keys import NO_EFFECT_IN_TRAINER
from seizure_lightning.features import Extractor, Precomputed, Preprocess, Window
from seizure_lightning.files.dotted import Settings
from seizure_lightning.files.identity import digest
from seizure_lightning.protocol import Division, Protocol
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.protocol.pretraining import Pretrain
from seizure_lightning.sources import Source
from seizure_lightning.tracking.tracker import Tracking
from seizure_lightning.training.selection import ChannelSelection

if TYPE_CHECKING:  # planning must not wait for torch
    from seizure_lightning.data.datamodule import SeizureDataModule
    from seizure_lightning.training.predictor import Predictor

_T = TypeVar("_T")
_AS_RELEASED = ("seizure_lightning.models.", "seizure_lightning.training.")
_NO_EFFECT = ("name", "out", "cache", "threads", "tracking", "executor")


class _Made(cached_property[_T]):
    """The object that the settings under this attribute's name describe."""

    def __init__(self) -> None:
        super().__init__(lambda experiment: experiment._make(self.attrname))


@dataclass(frozen=True)
class Experiment:
    """Complete settings, as config.yaml holds them. Make one with `load_experiment`."""

    settings: Settings

    protocol = _Made[Protocol]()
    preprocess = _Made[Preprocess]()
    window = _Made[Window]()
    division = _Made[Division]()
    alarm = _Made[AlarmRule]()
    out_of_fold = _Made[OutOfFold]()
    pretrain = _Made[Pretrain]()
    channel_selection = _Made[ChannelSelection]()
    tracking = _Made[Tracking]()
    executor = _Made[Executor]()

    @property
    def name(self) -> str:
        return self.settings["name"]

    @property
    def scoring(self) -> Scoring:
        return self.settings["scoring"]

    @property
    def cache(self) -> Path:
        return Path(self.settings["cache"])

    @property
    def is_dry_run(self) -> bool:
        return bool(self.settings["trainer"].get("fast_dev_run"))

    @cached_property
    def source(self) -> Source:
        return self._make("source").with_cache(self.cache)

    @cached_property
    def features(self) -> Extractor:
        return self._make("features").after(self.preprocess)

    def model(self) -> "Predictor":
        """A new, untrained model."""
        return self._make("model")

    def trainer_arguments(self) -> Settings:
        return instances(self.settings["trainer"])

    @contextmanager
    def threads(self) -> Iterator[None]:
        """Inside this, torch uses the number of threads that the settings ask for."""
        import torch

        before = torch.get_num_threads()
        torch.set_num_threads(self.settings["threads"] or before)
        try:
            yield
        finally:
            torch.set_num_threads(before)

    def datamodule(
        self, plan: PatientPlan, fold: int, channels: Sequence[str] | None = None
    ) -> "SeizureDataModule":
        """One fold of a patient from `plan_experiment`, on all its channels or on `channels`."""
        return self.windowing.datamodule(plan, fold, channels)

    @cached_property
    def windowing(self) -> Windowing:
        keys = ("features", "window", "batch_size", "seed", *["preprocess"] * bool(self.preprocess))
        return Windowing(
            source=self.source,
            preprocess=self.preprocess,
            features=self.features,
            window=self.window,
            cache=self.cache,
            batch_size=self.settings["batch_size"],
            scoring=self.scoring,
            seed=self.settings["seed"],
            source_settings=self.chosen_with_classes["source"]["init_args"],
            released_key=self.key(*keys),
        )

    def changed(self, changes: Mapping[str, Any]) -> "Experiment":
        """A checked copy with other values for these dotted keys."""
        return checked(complete(overridden(self.chosen_with_classes, changes)))

    def with_values(self, changes: Mapping[str, Any]) -> "Experiment":
        """`changed` without the parser's cost, for values whose types it has passed before."""
        if set(changes) & {*CLASSES, "augment", "model.members"}:
            return self.changed(changes)
        return checked(overridden(self.settings, changes))

    @cached_property
    def chosen_with_classes(self) -> Settings:
        """The settings that differ from their defaults, and every class."""
        settings = self.settings
        found = {key: settings[key] for key in PLAIN if settings[key] != PLAIN[key][1]}
        found |= {key: without_defaults(settings[key], kind) for key, kind in GROUPS.items()}
        found["augment"] = [chosen("augment", each) for each in settings["augment"]]
        found = {key: x for key, x in found.items() if x or key in PLAIN}
        found["trainer"] = settings["trainer"]
        return found | {key: chosen(key, settings[key]) for key in CLASSES}

    @cached_property
    def decisive(self) -> Settings:
        """The chosen settings that can change a result."""
        kept = {key: x for key, x in self.chosen_with_classes.items() if key not in _NO_EFFECT}
        trainer = {key: x for key, x in kept["trainer"].items() if key not in NO_EFFECT_IN_TRAINER}
        # Digests spell our models as the first release did, so that its runs are found.
        path = kept["model"]["class_path"].replace(*_AS_RELEASED, 1)
        return kept | {"trainer": trainer, "model": kept["model"] | {"class_path": path}}

    def key(self, *names: str) -> str:
        """A digest of these decisive settings, or of all."""
        return digest([self.decisive.get(name) for name in names] if names else self.decisive)

    def _make(self, key: str) -> Any:
        spec = self.settings[key]
        return GROUPS[key](**spec) if key in GROUPS else make(key, spec)


def checked(settings: Settings) -> Experiment:
    """The experiment, with absolute paths. Every problem in it is reported at once."""
    settings = deepcopy(settings)
    model = settings.get("model", {}).get("init_args", {})
    for holder, key in (
        *((settings, "out"), (settings, "cache")),
        *((settings["source"]["init_args"], "root"), (model, "init_from")),
    ):
        if holder.get(key) is not None:
            holder[key] = str(Path(holder[key]).expanduser().resolve())
    experiment, problems = Experiment(settings), []
    makers = [partial(experiment._make, key) for key in (*GROUPS, *CLASSES) if key in settings]
    for maker in makers + [partial(make, "augment", x) for x in settings.get("augment", ())]:
        try:
            maker()
        except UserError as error:
            problems.append((False, str(error)))
    threads, epochs = settings["threads"], settings.get("trainer", {}).get("max_epochs")
    seeds = settings["seeds"]
    require(
        *problems,
        within("batch_size", settings["batch_size"], 1, 65536),
        within("threads", 1 if threads is None else threads, 1, 4096),
        within("trainer.max_epochs", 1 if epochs is None else epochs, 1, 10**6),
        (
            seeds is None or 0 < len(seeds) == len(set(seeds)) <= 100,
            f"seeds must list 1 to 100 different seeds, but is {seeds}.",
        ),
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
