"""One fold of one patient, as Lightning wants it."""

import multiprocessing
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
import torch
from lightning import LightningDataModule
from rich.console import Console
from rich.progress import track
from torch.utils.data import DataLoader

from seizure_lightning.errors import FoldError
from seizure_lightning.evaluation.events import Scoring, Trace
from seizure_lightning.evaluation.predictions import Predictions, inside
from seizure_lightning.features import Extractor, Window
from seizure_lightning.features.cache import Entry, FrameCache
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.sources import Source
from seizure_lightning.timeline import Recording, Spans, intersect, seconds
from seizure_lightning.training.windows import (
    UNLABELLED,
    Batch,
    BatchOrder,
    InputShape,
    Places,
    Windows,
    place_windows,
)

Part = Literal["train", "val", "test"]


def input_shape(
    features: Extractor, window: Window, recording: Recording, n_channels: int
) -> InputShape:
    n_frames = window.on(features.grid(recording)).n_frames
    n_bins = features.n_features(recording)
    return InputShape(n_channels, n_frames, n_bins, features.kind, window.length_s)


class SeizureDataModule(LightningDataModule):
    """The windows of fold `fold` of `plan`. `Experiment.datamodule` fills in the arguments."""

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
    ) -> None:
        super().__init__()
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
            start_s, end_s = places.start_s, places.start_s + self.layout.length_s
            label = np.full(len(start_s), UNLABELLED, np.int8)
            label[inside(start_s, end_s, self.labels.interictal)] = 0
            label[inside(start_s, end_s, self.labels.preictal)] = 1
            self._check(part, label)
            self._windows[part] = Windows(self._entries, self.layout, places, label)
        return self._windows[part]

    def trace(self, part: Part, predictions: Predictions) -> Trace:
        """Predictions with their labels. Validation time is in pieces, so it is `labelled`."""
        seizures = self.labels.seizures_in(getattr(self.fold, part))
        scoring = self.scoring if part == "test" else "labelled"
        return Trace.of(predictions, self.labels, seizures, scoring)

    @property
    def notes(self) -> list[str]:
        """What is wrong with the signal of this fold's recordings."""
        if self._is_blank:
            return ["Every recording is flat. They are used as they are, so scores mean nothing."]
        return [note for entry in self._entries for note in entry.notes]

    @cached_property
    def _used(self) -> list[Recording]:
        return [
            recording
            for recording in self.recordings
            if recording.duration_s >= self.layout.grid.frame_s
            and intersect([recording.span], self._time)
        ]

    @cached_property
    def _time(self) -> Spans:
        return intersect((*self.fold.train, *self.fold.val, *self.fold.test), self.labels.recorded)

    @cached_property
    def _entries(self) -> list[Entry]:
        console = Console(stderr=True)
        hidden = not console.is_terminal or multiprocessing.parent_process() is not None
        recordings = track(self._used, "Frames", console=console, transient=True, disable=hidden)
        return [self.cache.entry(recording) for recording in recordings]

    @cached_property
    def _is_blank(self) -> bool:
        """A folder with headers and no signal is a dry run, not one long dropout."""
        return all(entry.dropped_out == [[0, entry.shape[0]]] for entry in self._entries)

    def _place(self, part: Part) -> Places:
        def place(spans: Spans, step: int) -> Places:
            return place_windows(
                self._used, self._entries, self.layout, spans, step, self._is_blank
            )

        spans = getattr(self.fold, part)
        step = self.layout.train_step if part == "train" else self.layout.step
        if part == "test" and self.scoring == "continuous":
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
        return DataLoader(
            windows,
            batch_size=None,
            sampler=BatchOrder(len(windows), self.batch_size, seed),
            collate_fn=_unchanged,
            generator=torch.Generator(),  # or each pass would draw from dropout's generator
        )


def _unchanged(batch: Any) -> Any:
    return batch
