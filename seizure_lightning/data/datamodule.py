"""One fold of one patient, as Lightning wants it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import Any, Literal

import numpy as np
import torch
from lightning import LightningDataModule
from torch.utils.data import DataLoader

from seizure_lightning.data.entries import entries_of
from seizure_lightning.data.feed import Loader
from seizure_lightning.data.normaliser import FITTED_ON, Normaliser, OwnBaselines
from seizure_lightning.data.places import Places, place_windows
from seizure_lightning.data.shape import input_shape
from seizure_lightning.data.windows import UNLABELLED, Batch, BatchOrder, SameOrder, Windows
from seizure_lightning.errors import FoldError
from seizure_lightning.evaluation.events import Scoring, Trace
from seizure_lightning.evaluation.predictions import Predictions, inside
from seizure_lightning.features import Extractor, Window
from seizure_lightning.features.cache import Entry, FrameCache
from seizure_lightning.protocol.forecast import ForecastLabels
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.sources import Source
from seizure_lightning.timeline import Recording, Spans, intersect, seconds
from seizure_lightning.wording.signal import ALL_FLAT

Part = Literal["train", "val", "test"]


class SeizureDataModule(LightningDataModule):
    """The windows of fold `fold` of `plan`. `Experiment.datamodule` fills in the arguments.

    With `own_baselines`, for pretraining on several people, each person's windows arrive
    standardised by that person's interictal training windows.
    """

    def __init__(
        self,
        plan: PatientPlan,
        fold: int,
        *,
        source: Source,
        features: Extractor,
        window: Window,
        cache: Path,
        batch_size: int = 64,
        scoring: Scoring = "labelled",
        seed: int = 0,
        channels: Sequence[str] | None = None,
        own_baselines: bool = False,
    ) -> None:
        super().__init__()
        self._plan, self.own_baselines = plan, own_baselines
        self.recordings, self.labels, self.fold = plan.on_one_clock(fold)
        self.channels = tuple(channels or plan.patient.channels)
        self.window, self.batch_size, self.scoring, self.seed = window, batch_size, scoring, seed
        self.layout = window.on(features.grid(self.recordings[0]))
        self.shape = input_shape(features, window, self.recordings[0], len(self.channels))
        self.cache = FrameCache(cache, source, features, self.channels)
        self.has_events = not plan.leaks
        self._windows: dict[Part, Windows] = {}

    def train_dataloader(self) -> DataLoader[Batch]:
        return self._loader("train", self.seed)

    def val_dataloader(self) -> DataLoader[Batch]:
        return self._loader("val")

    def test_dataloader(self) -> DataLoader[Batch]:
        return self._loader("test")

    def windows(self, part: Part) -> Windows:
        if part not in self._windows:
            places = self._place(part)
            label = self._label(places.start_s)
            if self.labels.is_forecast:  # its horizon was not observed
                places, label = places.take(label != UNLABELLED), label[label != UNLABELLED]
            self._check(part, label)
            windows = Windows(self._entries, self.layout, places, label)
            if self.own_baselines and part == "train":
                windows = replace(windows, baselines=self._own_baselines(windows))
            elif self.own_baselines:
                windows = replace(windows, baselines=self.windows("train").baselines)
            self._windows[part] = windows
        return self._windows[part]

    def trace(self, part: Part, predictions: Predictions) -> Trace:
        """Predictions with their labels. Validation time is in pieces, so it is `labelled`."""
        seizures = self.labels.seizures_in(getattr(self.fold, part))
        scoring = self.scoring if part == "test" or self.labels.is_forecast else "labelled"
        return Trace.of(predictions, self.labels, seizures, scoring)

    @property
    def notes(self) -> list[str]:
        """What is wrong with the signal of this fold's recordings."""
        if self._is_blank:
            return [ALL_FLAT]
        return [note for entry in self._entries for note in entry.notes]

    @cached_property
    def _used(self) -> list[Recording]:
        edges, frame_s = np.reshape(self._time, (-1, 2)), self.layout.grid.frame_s
        starts_s, ends_s = np.array([each.span for each in self.recordings]).T
        near = edges[:, 0].searchsorted(ends_s) > edges[:, 1].searchsorted(starts_s, "right")
        return [x for x in compress(self.recordings, np.ravel(near)) if x.duration_s >= frame_s]

    @cached_property
    def _time(self) -> Spans:
        return intersect((*self.fold.train, *self.fold.val, *self.fold.test), self.labels.recorded)

    @cached_property
    def _entries(self) -> list[Entry]:
        return entries_of(self._used, self.cache, self._plan.patient)

    def _own_baselines(self, train: Windows) -> OwnBaselines:
        """One who has no interictal training window gets the statistics of all the rest."""
        people = [self._plan.patient, *(each.patient for each in self._plan.others.values())]
        whose = {x.path: index for index, each in enumerate(people) for x in each.recordings}
        present, person = np.unique([whose[x.path] for x in self._used], return_inverse=True)
        normalisers, baseline = [Normaliser.of(self.shape) for _ in present], train.of_class(0)
        for index, normaliser in enumerate(normalisers):
            theirs = baseline.among(person[baseline.places.recording] == index) or baseline
            normaliser.fit(batch.x for batch in theirs.batches(64, FITTED_ON))
        return OwnBaselines(normalisers, person)

    @cached_property
    def _is_blank(self) -> bool:
        """A folder with headers and no signal is a dry run, not one long dropout."""
        return all(x.dropped_out == [[0, x.shape[0]]] and not x.newly_spoilt for x in self._entries)

    def _label(self, start_s: np.ndarray) -> np.ndarray:
        end_s = start_s + self.layout.length_s
        if isinstance(self.labels, ForecastLabels):
            return self.labels.classes(end_s)
        label = np.full(len(start_s), UNLABELLED, np.int8)
        label[inside(start_s, end_s, self.labels.interictal)] = 0
        label[inside(start_s, end_s, self.labels.preictal)] = 1
        return label

    def _place(self, part: Part) -> Places:
        def place(spans: Spans, step: int) -> Places:
            return place_windows(
                self._used, self._entries, self.layout, spans, step, self._is_blank
            )

        spans = getattr(self.fold, part)
        step = self.layout.train_step if part == "train" else self.layout.step
        if self.labels.is_forecast or (part == "test" and self.scoring == "continuous"):
            return place(spans, step)
        preictal = intersect(spans, self.labels.preictal)
        interictal = intersect(spans, self.labels.interictal)
        preictal_step = step
        if part == "train" and self.window.overlap_preictal and interictal:
            ratio = seconds(preictal) / seconds(interictal)  # s = w R, eq. 1 of Shi and Liu
            preictal_step = min(max(round(step * ratio), 1), step)
        return Places.join([place(preictal, preictal_step), place(interictal, step)])

    def _check(self, part: Part, label: np.ndarray) -> None:
        missing = [
            name for value, name in enumerate(("interictal", "preictal")) if value not in label
        ]
        if (part == "train" and missing) or (part == "val" and len(missing) == 2):
            raise FoldError(
                f"the {part} part has no {' or '.join(missing)} window of "
                f"{self.layout.length_s:g} s on sound signal. Shorten window.length_s or "
                f"division.buffer_min, or change division.val_fraction. {' '.join(self.notes[:3])}"
            )

    def _loader(self, part: Part, seed: int | None = None) -> DataLoader[Batch]:
        windows = self.windows(part)
        order = SameOrder if getattr(self.trainer, "overfit_batches", 0) else BatchOrder
        loader = Loader(
            windows,
            batch_size=None,
            sampler=order(len(windows), self.batch_size, seed),
            collate_fn=_unchanged,
            generator=torch.Generator(),  # or each pass would draw from dropout's generator
        )
        if self.trainer and self.trainer.state.status == "running":
            loader.device = self.trainer.strategy.root_device
            if part == "train":
                loader.augment = getattr(self.trainer.lightning_module, "augmented", None)
        return loader


def _unchanged(batch: Any) -> Any:
    return batch
