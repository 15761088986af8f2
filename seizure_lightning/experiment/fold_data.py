"""Which windows a stage works on, and the key that says so."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from seizure_lightning.evaluation.events import Scoring
from seizure_lightning.experiment.keys import Stage, given, key_of
from seizure_lightning.features import Extractor, Preprocess, Window
from seizure_lightning.files.dotted import Settings
from seizure_lightning.files.identity import digest, seed_from
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.protocol.surroundings import context_time
from seizure_lightning.runs.store import StageStore
from seizure_lightning.sources import Source
from seizure_lightning.timeline import Spans, intersect

if TYPE_CHECKING:  # planning must not wait for torch
    from seizure_lightning.data.datamodule import Part, SeizureDataModule

_SELECTING = ("root", "patients", "channels", "skip")
"""Settings of a source whose whole effect is in the plans."""


@dataclass(frozen=True)
class Windowing:
    """How recordings become batches."""

    source: Source = field(compare=False)
    """It counts by `reading`, and by the plans that it gave."""
    preprocess: Preprocess
    features: Extractor = field(compare=False)
    """It counts by `reading`."""
    window: Window
    cache: Path = field(compare=False)
    batch_size: int
    scoring: Scoring
    seed: int
    source_settings: Settings = field(compare=False)
    released_key: str = field(compare=False)
    """See released.py."""

    def reading(self) -> list[Any]:
        """How files become frames, with the code of a source or features of the user's own."""
        settings = {name: x for name, x in self.source_settings.items() if name not in _SELECTING}
        return [type(self.source), settings, type(self.features), self.features.identity(())]

    def features_of(self, plan: PatientPlan) -> Extractor:
        """An average reference is over all of the patient's channels, whichever are selected."""
        return self.features.after(self.preprocess, plan.patient.channels)

    def datamodule(
        self,
        plan: PatientPlan,
        fold: int,
        channels: Sequence[str] | None = None,
        kind: "type[SeizureDataModule] | None" = None,
    ) -> "SeizureDataModule":
        from seizure_lightning.data.datamodule import SeizureDataModule

        return (kind or SeizureDataModule)(
            plan,
            fold,
            source=self.source,
            features=self.features_of(plan),
            window=self.window,
            cache=self.cache,
            batch_size=self.batch_size,
            scoring=self.scoring,
            seed=seed_from(self.seed, plan.id, fold),
            channels=channels,
        )


@dataclass(frozen=True)
class FoldData(Stage):
    """One fold's windows, and the store for what is made from them."""

    windowing: Windowing
    plan: PatientPlan
    fold: int
    store: StageStore = field(compare=False)
    channels: tuple[str, ...] = ()
    """The patient's channels if empty."""

    @cached_property
    def module(self) -> "SeizureDataModule":
        return self.store.remember(
            ("data", self.key_of("test")),
            lambda: self.windowing.datamodule(self.plan, self.fold, self.channels),
        )

    def testing(self, spans: Spans) -> "FoldData":
        """With every window of `spans`, whatever its label, as the test part."""
        folds = list(self.plan.folds)
        folds[self.fold] = replace(folds[self.fold], test=spans)
        return replace(
            self,
            plan=replace(self.plan, folds=tuple(folds)),
            windowing=replace(self.windowing, scoring="continuous"),
        )

    @cached_property
    def context(self) -> "FoldData":
        """With the time that its test seizures are compared with as the test part."""
        plan = self.plan
        return self.testing(context_time(plan.labels, plan.folds[self.fold], plan.patient.ordered))

    @cached_property
    def baseline(self) -> "FoldData":
        """With the training interictal time, in windows that do not overlap, as the test part."""

        def make() -> FoldData:
            _, labels, fold = self.plan.on_one_clock(self.fold)
            window = replace(self.windowing.window, step_s=None)
            sparse = replace(self, windowing=replace(self.windowing, window=window))
            return sparse.testing(intersect(fold.train, labels.interictal))

        return self.store.remember(("baseline", self.key_of("test")), make)

    @cached_property
    def key(self) -> str:
        """Of the training and validation windows.

        What is tested, and how, has no effect on them. Lenders count in the pretrained stage.
        """
        is_continuous = self.windowing.scoring == "continuous"
        windowing = replace(self.windowing, scoring="labelled") if is_continuous else self.windowing
        fold = replace(self.plan.folds[self.fold], test=())
        return self._key(windowing, replace(self.plan, folds=(fold,), lenders=()))

    def key_of(self, part: "Part") -> str:
        return self._whole_key if part == "test" else digest(self.key, part)

    @cached_property
    def _whole_key(self) -> str:
        return self._key(self.windowing, replace(self.plan, folds=(self.plan.folds[self.fold],)))

    def _key(self, windowing: Windowing, plan: PatientPlan) -> str:
        """`plan` has this fold alone."""
        channels = self.channels or plan.patient.channels
        own = replace(self, windowing=windowing, plan=plan, channels=channels)
        return key_of(given(own), windowing.reading())
