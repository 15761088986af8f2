"""What every division shares: folds, validation and the buffer between parts."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, starmap
from math import inf
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from seizure_lightning.errors import UserError, require, within
from seizure_lightning.protocol.forecast import ForecastLabels
from seizure_lightning.protocol.labels import MAX_MINUTES, Labels, LeadSeizure
from seizure_lightning.timeline import (
    ALWAYS,
    TOLERANCE_S,
    Span,
    Spans,
    intersect,
    merge,
    seconds,
    subtract,
    widen,
)


class NoFoldsError(UserError):
    """The patient does not suit the division. The message becomes the reason for exclusion."""


class Split(NamedTuple):
    """Time to learn from, and time to test on. Time without a label in either is ignored."""

    learn: Iterable[Span]
    test: Iterable[Span]


@dataclass(frozen=True)
class Fold:
    """Three parts of a patient's time that share no sample."""

    train: Spans
    val: Spans
    test: Spans
    others: Mapping[str, "Fold"] = field(default_factory=dict)
    """Other patients' `train` and `val` time, each on its own clock."""
    early: Spans = ()
    """Unlabelled time in `train` that is trained on as preictal."""


@dataclass(frozen=True)
class Context:
    """What a division may need beside the patient's labels."""

    ordered: bool = True
    """False where the time between blocks is nominal: then no block may be split between folds."""
    others: Mapping[str, Labels] = field(default_factory=dict)
    """Every other person in the experiment."""
    window_s: float = 30.0
    seed: int = 0


@dataclass(frozen=True, kw_only=True)
class Division:
    """Turns a patient's time into folds. A subclass implements `splits`, or all of `folds`.

    Args:
        validation: "tail" takes the end of each training span, as the papers do. "seizures" holds
            out the last training seizures whole, with the last interictal time; a fold with one
            training seizure falls back to "tail".
        val_fraction: The share of training time, or of training seizures, that validates.
        buffer_min: Time kept clear between the parts. Test time is never shortened.
        min_seizures: Patients with fewer usable seizures are excluded.
        max_seizures_per_day: Patients with more lead seizures a recorded day are excluded.
        train_preictal_min: How much time before the horizon of each training seizure is trained on
            as preictal; protocol.sop_min by default. Validation and test time do not change.
        train_seizures: Learn from only the last so many of a fold's seizures; all by default.
    """

    validation: Literal["tail", "seizures"] = "tail"
    val_fraction: float = 0.25
    buffer_min: float = 0.0
    min_seizures: int = 2
    max_seizures_per_day: float | None = None
    train_preictal_min: float | None = None
    train_seizures: int | None = None

    leaks: ClassVar[bool] = False
    """True if test windows have training windows for neighbours. Then no alarms are scored."""
    contiguous: ClassVar[bool] = False
    """True if each fold's test time is one stretch, which `continuous` scoring needs."""
    pools_patients: ClassVar[bool] = False
    """True if folds train on other patients, who must then share their channels."""

    def __post_init__(self) -> None:
        minutes, seizures = self.train_preictal_min, self.train_seizures
        require(
            within("division.train_preictal_min", 1 if minutes is None else minutes, 0.01, 1440),
            within("division.train_seizures", 1 if seizures is None else seizures, 1, 10_000),
            within("division.val_fraction", self.val_fraction, 0.01, 0.9),
            within("division.buffer_min", self.buffer_min, 0, MAX_MINUTES),
            within("division.min_seizures", self.min_seizures, 1, 10_000),
        )

    @property
    def needs_order(self) -> bool:
        """True if the division relies on which seizure came first."""
        return False

    def splits(self, labels: Labels, context: Context) -> Iterable[Split]:
        """For each fold, the time to learn from and the time to test on."""
        raise UserError(
            f"The division {type(self).__name__} has no folds. Choose Even, SeizureIndependent, "
            "Chronological, Rolling, CrossPatient or RandomWindows, or implement splits()."
        )

    def folds(self, labels: Labels, context: Context) -> list[Fold]:
        """Each split with its validation time and buffer. Override it to place those yourself."""
        splits = self.splits(labels, context)
        if labels.is_forecast:
            splits = (Split(*(_on_grid(x, context.window_s) for x in split)) for split in splits)
            splits = (split for split in splits if intersect(split.test, labels.recorded))
        return [self.fold(labels, split, context.ordered) for split in splits]

    def check(self, labels: Labels) -> None:
        """Raise `NoFoldsError` if the patient is not to be tested."""
        if labels.is_forecast and len(labels.usable) < self.min_seizures:
            raise NoFoldsError(
                f"too few seizures: {len(labels.usable)} in observed time, and "
                f"division.min_seizures is {self.min_seizures}."
            )
        if labels.is_forecast and not labels.interictal:
            raise NoFoldsError("every forecast would be positive. Shorten protocol.sop_min.")
        if len(labels.usable) < self.min_seizures:
            raise NoFoldsError(
                f"too few seizures: {len(labels.usable)} usable of {len(labels.seizures)}, and "
                f"division.min_seizures is {self.min_seizures}. A shorter protocol.lead_gap_min "
                "or protocol.min_preictal_min makes more of them usable."
            )
        if not labels.interictal:
            raise NoFoldsError(
                f"no interictal time lies {labels.protocol.interictal_gap_min:g} min from every "
                "seizure. Shorten protocol.interictal_gap_min to include this patient."
            )
        per_day = len(labels.leads) * 86400 / seconds(labels.recorded)
        if self.max_seizures_per_day is not None and per_day > self.max_seizures_per_day:
            raise NoFoldsError(
                f"{per_day:.1f} lead seizures a day, and division.max_seizures_per_day is "
                f"{self.max_seizures_per_day:g}."
            )

    def fold(self, labels: Labels, split: Split, ordered: bool) -> Fold:
        """Take validation out of the time to learn from, and keep the parts apart."""
        if isinstance(labels, ForecastLabels):
            return self._forecast_fold(labels, split)
        test = intersect(split.test, labels.recorded)
        learn = intersect(split.learn, labels.labelled)
        learn = subtract(learn, self._around(test))
        if self.train_seizures:
            spare = labels.seizures_in(learn)[: -self.train_seizures]
            learn = subtract(learn, (span for lead in spare for span in lead.preictal))
        val = self._validation(labels, learn, ordered)
        fold = Fold(subtract(subtract(learn, val), self._around(val)), val, test)
        return fold if self.train_preictal_min is None else self._with_trained_length(labels, fold)

    def notes(self, labels: Labels, folds: Sequence[Fold]) -> list[str]:
        """Where these folds are not what the settings would lead one to expect."""
        return []

    def on_all_time(self, labels: Labels, ordered: bool) -> Fold:
        """A fold that tests nothing: what a predictor for later recordings learns from."""
        return self.fold(labels, Split([ALWAYS], []), ordered)

    def _forecast_fold(self, labels: ForecastLabels, split: Split) -> Fold:
        """The parts are stretches of the calendar, and no label reaches into a later part."""
        extent = [Span(min(labels.recorded[0].start_s, 0.0), labels.recorded[-1].end_s)]
        test = intersect(split.test, extent)
        learn = subtract(intersect(split.learn, extent), self._around(test))
        learn = labels.known_before(learn, test)
        cut_s = time_at(intersect(learn, labels.labelled), 1 - self.val_fraction)
        if self.validation == "seizures" and len(seizures := labels.seizures_in(learn)) > 1:
            # A SOP early, so that the first held-out seizure's windows lie inside the part.
            cut_s = self._last(seizures)[0].zone[0].start_s - 60 * labels.protocol.sop_min
        val = intersect(learn, [Span(cut_s, inf)])
        train = subtract(subtract(learn, val), self._around(val))
        return Fold(labels.known_before(train, val), val, test)

    def _last(self, seizures: Sequence[LeadSeizure]) -> Sequence[LeadSeizure]:
        """Those that validate: at least one, and never all."""
        return seizures[-min(max(round(self.val_fraction * len(seizures)), 1), len(seizures) - 1) :]

    def _with_trained_length(self, labels: Labels, fold: Fold) -> Fold:
        """Earlier time is taken only after the seizure before, and never from interictal time."""
        assert self.train_preictal_min is not None
        protocol, wanted = labels.protocol, []
        ends_s = list(accumulate((x.offset_s for x in labels.seizures), max, initial=-inf))
        for lead in labels.seizures_in(fold.train):
            end_s = protocol.warning_period(lead.seizure).end_s
            before_s = ends_s[bisect_left(labels.seizures, lead.seizure)]
            start_s = max(
                end_s - 60 * self.train_preictal_min, before_s + 60 * protocol.postictal_min
            )
            wanted.append(Span(start_s, end_s))
        trained = merge(wanted)
        early = subtract(intersect(trained, labels.recorded), labels.labelled)
        early = subtract(early, widen(fold.val + fold.test, 60 * self.buffer_min))
        kept = subtract(fold.train, subtract(labels.preictal, trained))
        return replace(fold, train=merge(kept + early), early=early)

    def _around(self, part: Spans) -> Spans:
        """The buffer, without the part itself: an overlap is for the audit to find, not to hide."""
        return subtract(widen(part, 60 * self.buffer_min), part) if self.buffer_min else ()

    def _validation(self, labels: Labels, learn: Spans, ordered: bool) -> Spans:
        seizures = labels.seizures_in(learn)
        interictal = intersect(learn, labels.interictal)
        if self.validation == "seizures" and len(seizures) > 1:
            held_out = [span for lead in self._last(seizures) for span in lead.preictal]
            cut_s = time_at(interictal, 1 - self.val_fraction, whole=not ordered)
            return intersect(learn, [*held_out, *intersect(interictal, [Span(cut_s, inf)])])
        stretches = _pieces_of(intersect(learn, labels.preictal), [x.preictal for x in seizures])
        if ordered:
            untouched = subtract(labels.interictal_zones, subtract(labels.interictal, learn))
            stretches += _pieces_of(interictal, [(zone,) for zone in untouched])
        else:
            stretches += [(block,) for block in interictal]
        return merge(span for stretch in stretches for span in self._tail(stretch))

    def _tail(self, stretch: Spans) -> list[Span]:
        cut_s = time_at(stretch, 1 - self.val_fraction)
        return [Span(max(start_s, cut_s), end_s) for start_s, end_s in stretch if end_s > cut_s]


def _on_grid(spans: Iterable[Span], window_s: float) -> Spans:
    """Edges move on to the next window's start, so that no forecast falls between two folds."""
    edges = window_s * np.ceil(np.reshape(list(spans), (-1, 2)) / window_s - TOLERANCE_S)
    return merge(starmap(Span, edges.tolist()))


def _pieces_of(spans: Spans, parts: Sequence[Spans]) -> list[Spans]:
    """The merged `spans` within each of `parts`. Those that lie wholly in one need no cutting."""
    starts_s, ends_s = [span.start_s for span in spans], [span.end_s for span in spans]
    found = []
    for part in parts:
        (start_s, _), (_, end_s) = part[0], part[-1]
        own = spans[bisect_right(ends_s, start_s) : bisect_left(starts_s, end_s)]
        is_whole = not own or (own[0].start_s >= start_s and own[-1].end_s <= end_s)
        found.append(own if is_whole else intersect(spans, part))
    return found


def without_echo(fold: Fold, memory_s: float) -> Fold:
    """Smoothed or filtered frames remember `memory_s` of signal, so nothing learns from them
    that soon after test time."""
    if not memory_s:
        return fold
    echo = [Span(end_s, end_s + memory_s) for _, end_s in fold.test]
    return replace(fold, train=subtract(fold.train, echo), val=subtract(fold.val, echo))


def time_at(spans: Spans, fraction: float, whole: bool = False) -> float:
    """The moment by which `fraction` of `spans` has passed; with `whole`, the nearest edge."""
    left_s = fraction * seconds(spans)
    for span in spans:
        if left_s < span.duration_s:
            if whole:
                return span.start_s if left_s <= span.duration_s / 2 else span.end_s
            return span.start_s + left_s
        left_s -= span.duration_s
    return inf


def seizure_periods(labels: Labels) -> list[Span]:
    """All time, cut at the end of each usable seizure. The last period takes what follows it."""
    return list(labels.periods.values()) or [ALWAYS]
