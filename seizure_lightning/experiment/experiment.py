"""An experiment: its settings, and the objects that they name."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from seizure_lightning.config.classes import chosen, find_class, instances, make, without_defaults
from seizure_lightning.config.parser import complete
from seizure_lightning.config.settings import CLASSES, GROUPS, PLAIN, overridden
from seizure_lightning.errors import UserError, require, within
from seizure_lightning.evaluation.alarms import AlarmRule
from seizure_lightning.evaluation.budget import OutOfFold
from seizure_lightning.evaluation.events import Scoring
from seizure_lightning.executors import Executor
from seizure_lightning.executors.cores import limited_threads
from seizure_lightning.experiment.fold_data import Windowing
from seizure_lightning.experiment.keys import NO_EFFECT_IN_TRAINER
from seizure_lightning.features import Extractor, Precomputed, Preprocess, Window
from seizure_lightning.files.dotted import Settings
from seizure_lightning.files.held import find, hold, packed, short_name, unpack
from seizure_lightning.files.identity import digest
from seizure_lightning.files.values import held_in, with_held
from seizure_lightning.protocol import Division, Protocol
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.protocol.pretraining import Pretrain
from seizure_lightning.sources import Source
from seizure_lightning.sources.memory.base import Given, InMemory, copies_in
from seizure_lightning.tracking.tracker import Tracking
from seizure_lightning.training.selection import ChannelSelection
from seizure_lightning.wording.origins import NOT_CHECKED, from_memory

if TYPE_CHECKING:  # planning must not wait for torch
    from seizure_lightning.data.datamodule import SeizureDataModule
    from seizure_lightning.training.predictor import Predictor

_T = TypeVar("_T")
ELSEWHERE = "seizure_lightning.models.Elsewhere"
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
    data: Given | None = field(default=None, compare=False, repr=False)
    """The user's objects, where the source is in memory."""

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

    def threads(self) -> AbstractContextManager[None]:
        """Inside this, work keeps to the number of threads that the settings ask for."""
        return limited_threads(self.settings["threads"])

    def datamodule(
        self,
        plan: PatientPlan,
        fold: int,
        channels: Sequence[str] | None = None,
        *,
        pairs: bool = False,
    ) -> "SeizureDataModule":
        """One fold of a patient from `plan_experiment`, on all its channels or on `channels`.

        With `pairs`, a batch is a normalised `(x, y)`, and the module has `class_weights`.
        """
        from seizure_lightning.data.pairs import PairsDataModule

        return self.windowing.datamodule(plan, fold, channels, PairsDataModule if pairs else None)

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
        settings = complete(overridden(self.chosen_with_classes, changes))
        if "source" in changes or "cache" in changes:
            return checked(settings, data_in(changes) or self.data)
        return replace(checked(settings), data=self.data)

    def with_values(self, changes: Mapping[str, Any]) -> "Experiment":
        """`changed` without the parser's cost, for values whose types it has passed before."""
        if set(changes) & {*CLASSES, "augment", "model.members", "cache"}:
            return self.changed(changes)
        return replace(checked(overridden(self.settings, changes)), data=self.data)

    def afresh(self) -> "Experiment":
        """With its data and other objects in memory as they are now, and not as they were."""
        if not (self.data or held_in(self.settings)):
            return self
        return checked(with_held(self.settings, lambda name: hold(find(name))), self.data)

    @property
    def cautions(self) -> list[str]:
        """What every output must say about how the run was made."""
        given = ["its data"] * isinstance(self.source, InMemory)
        kept = [x for key, x in self.settings.items() if key not in _NO_EFFECT]
        given += dict.fromkeys(map(short_name, held_in(kept)))
        return from_memory(given) + [NOT_CHECKED] * self.is_trained_elsewhere

    @property
    def is_trained_elsewhere(self) -> bool:
        return self.settings.get("model", {}).get("class_path") == ELSEWHERE

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker gets the settings and the code that they hold. Data it finds in the cache."""
        names = held_in(self.settings)
        return _received, (self.settings, packed(names) if names else None)

    def __deepcopy__(self, memo: object) -> "Experiment":
        return replace(self, settings=deepcopy(self.settings))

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


def _received(settings: Settings, objects: bytes | None) -> Experiment:
    if objects:
        unpack(objects)
    return Experiment(settings)


def data_in(*changes: Mapping[str, Any]) -> Given | None:
    """The objects of the last source in memory that these settings give."""
    sources = [each.get("source") for each in changes]
    sources = [x.get("class_path") if isinstance(x, dict) else x for x in sources]
    return next((x.given for x in reversed(sources) if isinstance(x, InMemory)), None)


def checked(settings: Settings, data: Given | None = None) -> Experiment:
    """The experiment, with absolute paths. Every problem in it is reported at once.

    `data` is copied to the cache, if the source is one in memory.
    """
    settings = deepcopy(settings)
    model = settings.get("model", {}).get("init_args", {})
    for holder, key in (
        *((settings, "out"), (settings, "cache")),
        *((settings["source"]["init_args"], "root"), (model, "init_from")),
        *[(model, "probabilities")] * Experiment(settings).is_trained_elsewhere,
    ):
        if holder.get(key) is not None:
            holder[key] = str(Path(holder[key]).expanduser().resolve())
    if not issubclass(find_class("source", settings["source"]["class_path"]), InMemory):
        data = None
    elif data:
        settings["source"]["init_args"]["content"] = data.store(copies_in(Path(settings["cache"])))
    experiment, problems = Experiment(settings, data), []
    makers = [partial(experiment._make, key) for key in (*GROUPS, *CLASSES) if key in settings]
    for maker in makers + [partial(make, "augment", x) for x in settings.get("augment", ())]:
        try:
            made = maker()
            for part in made.modules() if hasattr(made, "modules") else ():
                getattr(part, "check_settings", lambda: None)()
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
            "A source of features, such as Features or from_dataframe, and `features: Precomputed` "
            "go together, and only together. Change source or features, as b2vit_features does.",
        ),
        (
            experiment.scoring == "labelled" or division.contiguous,
            f"{experiment.scoring} scoring needs contiguous test time, which "
            f"{type(division).__name__} does not give. Use Rolling, Chronological, CrossPatient or "
            "(not for forecasts) SeizureIndependent, or labelled scoring.",
        ),
        (
            not experiment.channel_selection.enabled or experiment.model().attends_to_channels,
            "channel_selection needs a model with channel attention: SetTransformer or "
            "AttentionGru. Choose one, or set channel_selection.enabled to false.",
        ),
    )
    return experiment
