"""Which windows a stage works on, and the key that says so."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from seizure_lightning.evaluation.events import Scoring
from seizure_lightning.features import Extractor, Preprocess, Window
from seizure_lightning.files.identity import digest, seed_from
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.protocol.surroundings import context_time
from seizure_lightning.runs.store import STAGE_FORMAT, StageStore
from seizure_lightning.sources import Source
from seizure_lightning.timeline import Spans, intersect

if TYPE_CHECKING:  # planning must not wait for torch
    from seizure_lightning.data.datamodule import Part, SeizureDataModule


@dataclass(frozen=True)
class Windowing:
    """How recordings become batches."""

    source: Source
    preprocess: Preprocess
    features: Extractor
    window: Window
    cache: Path
    batch_size: int
    scoring: Scoring
    seed: int
    key: str
    """Changes with whatever in here changes the training batches."""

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
class FoldData:
    """One fold's windows, and the store for what is made from them."""

    windowing: Windowing
    plan: PatientPlan
    fold: int
    store: StageStore
    channels: tuple[str, ...] = ()
    """The patient's channels if empty."""

    @cached_property
    def module(self) -> "SeizureDataModule":
        return self.store.remember(
            ("data", self.key, self.key_of("test")),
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

        return self.store.remember(("baseline", self.key), make)

    @cached_property
    def key(self) -> str:
        """Everything that decides the training and validation windows."""
        fold = self.plan.folds[self.fold]
        others = ((x, self.plan.others[key]) for key, x in fold.others.items())
        return digest(
            STAGE_FORMAT,
            self.plan.files_key,
            [
                (x.train, x.val, plan.labels.preictal, plan.labels.interictal)
                for x, plan in ((fold, self.plan), *others)
            ],
            self.channels or self.plan.patient.channels,
            self.windowing.key,
            *(self.plan.patient.channels if self.windowing.preprocess.reference else ()),
        )

    def key_of(self, part: "Part") -> str:
        return self._test_key if part == "test" else digest(self.key, part)

    @cached_property
    def _test_key(self) -> str:
        how = (self.windowing.scoring, asdict(self.windowing.window))
        return digest(self.plan.folds[self.fold].test, how, asdict(self.plan.labels.protocol))
