"""What a run will cost on this machine, from the real stages on a small part of one fold."""

import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from lightning import Callback

from seizure_lightning.errors import FoldError, UserError
from seizure_lightning.experiment.experiment import Experiment
from seizure_lightning.experiment.fold_data import FoldData
from seizure_lightning.experiment.fold_job import pipeline_of
from seizure_lightning.experiment.pipeline import FoldPipeline, model_stage
from seizure_lightning.experiment.planning import cache_bytes, used_recordings
from seizure_lightning.experiment.pretraining import FineTunedModel
from seizure_lightning.experiment.runner import check_trainable
from seizure_lightning.features.cache import FrameCache
from seizure_lightning.protocol.division import Fold
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.protocol.pretraining import Pretrain
from seizure_lightning.runs.folder import Run
from seizure_lightning.runs.store import StageStore
from seizure_lightning.timeline import ALWAYS, Span, Spans, intersect, merge, seconds

_FIRST_WINDOWS, _GROWTH = 64, 4
_ENOUGH_S = 2.0
"""A sample that takes so long is not made larger."""
_ROW_BYTES = 64
"""Of a window's probability, in a CSV file and among the stages."""
_SCORING_IN_FITS = 3
"""Scoring a fold and drawing its part of the report, as multiples of the fixed cost of a fit."""


class _Sample(NamedTuple):
    """Of one epoch of a fold's model, on `windows` of its training and validation windows."""

    windows: float
    epoch_s: float
    other_s: float
    """Fitting the normaliser, a head or a classical model, and storing the result."""
    predicting_s: float
    """For each window."""
    model_bytes: int


@dataclass(frozen=True)
class _Rates:
    """Two samples, between which a cost is taken to be a straight line."""

    small: _Sample
    large: _Sample

    def training_s(self, windows: float, epochs: float) -> float:
        small, large = self.small, self.large
        rise = (large.other_s - small.other_s) / max(large.windows - small.windows, 1)
        slope = min(max(rise, 0), large.other_s / large.windows)
        other_s = max(large.other_s + slope * (windows - large.windows), 0)
        return other_s + epochs * large.epoch_s * windows / large.windows


def estimate(experiment: Experiment, plans: Sequence[PatientPlan]) -> dict[str, Any]:
    """For the whole run in one process, with all its epochs, and the frames that are missing."""
    if not (able := [plan for plan in plans if plan.folds]):
        raise UserError("No patient has folds, so there is nothing to estimate. Run plan for why.")
    check_trainable(experiment, plans)
    frames_bytes, seeds = cache_bytes(experiment, plans, True), experiment.settings["seeds"] or [0]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch, experiment.threads():
        frames_s = frames_bytes * _seconds_per_byte(experiment, able)
        run = Run(Path(scratch, "run"))
        folds = [
            pipeline_of(experiment, plan, k, StageStore(run.fold_folder(plan.id, k)))
            for plan in able
            for k in range(len(plan.folds))
        ]
        middle = sorted(folds, key=lambda fold: _windows(fold.data))[len(folds) // 2]
        costs = _costs(folds, _rates(middle))
    trainings, folds_s, run_bytes = (len(seeds) * each for each in costs)
    return {
        "hours": (frames_s + folds_s) / 3600,
        "frames_hours": frames_s / 3600,
        "disk_bytes": round(frames_bytes + run_bytes),
        "frames_bytes": frames_bytes,
        "trainings": round(trainings),
    }


def _costs(folds: Sequence[FoldPipeline], rates: _Rates) -> tuple[float, float, float]:
    """The trainings of one seed, their seconds with all predictions, and the bytes they leave."""
    own: list[float] = []
    pretrained: dict[str, float] = {}
    stored = unstored = 0.0
    for fold in folds:
        epochs, passes, inner = _epochs(fold), 1 + fold.selection.enabled, _inner(fold)
        models = [fold.data] * (fold.out_of_fold.final == "refit") + inner
        own += [rates.training_s(_windows(data), epochs) for data in models] * passes
        if fold.setup.pretrain.enabled:
            shared = FineTunedModel.of(fold.data, fold.setup, fold.monitoring).pretrained
            epochs = fold.setup.pretrain.max_epochs or epochs
            pretrained[shared.monitoring.label] = rates.training_s(_windows(shared.data), epochs)
        written = sum(map(_tested, [fold.data, fold.data.context, *inner]))
        stored += passes * (written + _windows(fold.data, "val"))
        # The test windows are also explained, and a model's scale comes from its baseline.
        unstored += passes * sum(map(_tested, [fold.data, *(x.baseline for x in models if inner)]))
    fixed_s = len(folds) * _SCORING_IN_FITS * rates.training_s(0, 0)
    trained = [*own, *pretrained.values()]
    total_s = sum(trained) + (stored + unstored) * rates.large.predicting_s + fixed_s
    return len(trained), total_s, len(trained) * rates.large.model_bytes + stored * _ROW_BYTES


def _inner(fold: FoldPipeline) -> list[FoldData]:
    try:
        return [model.data for model in fold.inner] if fold.has_inner_folds else []
    except FoldError:  # the fold will fail, and cost little
        return []


def _epochs(fold: FoldPipeline) -> float:
    epochs = fold.setup.trainer.get("max_epochs")
    if not epochs or epochs < 0:
        raise UserError("An estimate needs trainer.max_epochs. Set it to the most that you expect.")
    return epochs


def _windows(data: FoldData, *parts: str) -> float:
    """About how many the training and validation parts have, from their time alone."""
    _, labels, fold = data.plan.on_one_clock(data.fold)
    layout, total = data.module.layout, 0.0
    for part in parts or ("train", "val"):
        step = layout.train_step if part == "train" else layout.step
        preictal, interictal = (
            seconds(intersect(getattr(fold, part), each)) / layout.grid.hop_s
            for each in (labels.preictal, labels.interictal)
        )
        if labels.is_forecast:  # every window counts, once
            preictal, interictal = 0, seconds(getattr(fold, part)) / layout.grid.hop_s
        most = max(min(preictal, interictal / step), preictal / step)
        overlaps = part == "train" and data.windowing.window.overlap_preictal
        total += interictal / step + (most if overlaps else preictal / step)
    return total


def _tested(data: FoldData) -> float:
    layout = data.windowing.window.on(data.windowing.features.grid(data.plan.patient.recordings[0]))
    return seconds(data.plan.folds[data.fold].test) / (layout.step * layout.grid.hop_s)


def _seconds_per_byte(experiment: Experiment, plans: Sequence[PatientPlan]) -> float:
    """Of making frames. Those that are timed stay in the cache."""
    timed: list[tuple[float, int]] = []
    for plan in plans:
        features = experiment.windowing.features_of(plan)
        cache = FrameCache(experiment.cache, experiment.source, features, plan.patient.channels)
        for recording in used_recordings(plan):
            if size := cache.size_bytes([recording], only_missing=True):
                began_at = time.perf_counter()
                cache.entry(recording)
                timed.append((time.perf_counter() - began_at, size))
            if len(timed) > 1 and sum(each_s for each_s, _ in timed) >= _ENOUGH_S:
                break
        if len(timed) > 1:
            break
    warm = timed[1:] or timed  # the first also pays for imports
    return sum(each_s for each_s, _ in warm) / max(sum(size for _, size in warm), 1)


def _rates(fold: FoldPipeline) -> _Rates:
    """Samples grow until one is slow enough to time, or is the whole fold."""
    share, samples = _FIRST_WINDOWS / max(_windows(fold.data), 1), list[_Sample]()
    while True:
        try:
            if not samples:
                _sample(fold, share, is_warming=True)
            samples.append(_sample(fold, share))
        except FoldError:  # too little sound signal in so small a part
            if share >= 1:
                raise
        is_enough = len(samples) > 1 and samples[-1].epoch_s + samples[-1].other_s >= _ENOUGH_S
        if share >= 1 or is_enough:
            return _Rates(samples[max(len(samples) - 2, 0)], samples[-1])
        share *= _GROWTH


def _sample(fold: FoldPipeline, share: float, is_warming: bool = False) -> _Sample:
    clock, data = _EpochClock(), _part_of(fold.data, share)
    quiet = {"max_epochs": 1, "min_epochs": None, "callbacks": None, "logger": None}
    quiet |= {"limit_train_batches": 1, "limit_val_batches": 1} if is_warming else {}
    setup = replace(fold.setup, trainer=fold.setup.trainer | quiet, pretrain=Pretrain())
    setup = setup.pretraining() if fold.setup.pretrain.enabled else setup
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        store = StageStore(Run(Path(scratch, "run")).fold_folder(data.plan.id, 0))
        data = replace(data, store=store)
        predicted = len(data.module.windows("val"))  # and its frames are made, untimed
        monitoring = replace(fold.monitoring, logs=Path(scratch), callbacks=[clock])
        model, began_at = model_stage(data, setup, monitoring), time.perf_counter()
        model.checkpoint()
        fitted_at = time.perf_counter()
        model.predictions("val")
        again_at = time.perf_counter()  # the model is now loaded
        model.predictions("test", data.testing(data.plan.folds[data.fold].val))
        predicting_s = (time.perf_counter() - again_at) / predicted
        size = sum(path.stat().st_size for path in store.folder.glob("*.ckpt"))
    return _Sample(
        _windows(data), clock.total_s, fitted_at - began_at - clock.total_s, predicting_s, size
    )


def _part_of(data: FoldData, share: float) -> FoldData:
    """With the beginning of each class's training and validation time, so few files are read."""
    recordings, labels, fold = data.plan.on_one_clock(data.fold)
    least_s = 4 * data.module.layout.length_s

    def part(spans: Spans) -> Spans:
        kinds = [[ALWAYS]] if labels.is_forecast else [labels.preictal, labels.interictal]
        classes = (intersect(spans, each) for each in kinds)
        return merge(x for own in classes for x in _first(own, max(share * seconds(own), least_s)))

    plan = replace(
        data.plan,
        patient=replace(data.plan.patient, recordings=recordings),
        labels=labels,
        folds=(Fold(part(fold.train), part(fold.val), ()),),
        others={},
    )
    return replace(data, plan=plan, fold=0)


def _first(spans: Spans, total_s: float) -> list[Span]:
    found = []
    for span in spans:
        if total_s > 0:
            found.append(Span(span.start_s, min(span.end_s, span.start_s + total_s)))
        total_s -= span.duration_s
    return found


class _EpochClock(Callback):
    total_s = 0.0

    def on_train_epoch_start(self, *_: Any) -> None:
        self.total_s -= time.perf_counter()

    def on_train_epoch_end(self, *_: Any) -> None:
        self.total_s += time.perf_counter()
