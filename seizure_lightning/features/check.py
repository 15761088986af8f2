"""The one check of a recording's signal, which `fit`, `predict` and the stream share.

It reads the samples as they were recorded: resampling, a reference or a filter would hide a hold.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import takewhile

import numpy as np

from seizure_lightning.evaluation.findings import Finding, Kind
from seizure_lightning.features.frames import Frames
from seizure_lightning.features.holds import HoldFinder, runs
from seizure_lightning.features.levels import CELL_S, CLIPPED, N_LEVELS, SIZE, LevelMeter
from seizure_lightning.features.window import Grid
from seizure_lightning.sources import Source
from seizure_lightning.sources.channels import Recipe, recipes
from seizure_lightning.sources.formats.signal_file import SignalFile
from seizure_lightning.sources.montage import NativeRows, combine, rows_by_rate
from seizure_lightning.timeline import (
    TOLERANCE_S,
    Recording,
    Span,
    Spans,
    intersect,
    merge,
    subtract,
)

_READ_SAMPLES = 2**21
_SLIVER_S = 0.025
"""A channel may happen to repeat a sample just before all of them drop out."""


@dataclass(frozen=True)
class Checked:
    """What the check can say of one recording alone. Times count from its start."""

    findings: tuple[Finding, ...] = ()
    channels: tuple[str, ...] = ()
    rates_hz: tuple[float, ...] = ()
    """Each channel's own. Empty for features that were not made from samples that we read."""
    levels: np.ndarray = field(default_factory=lambda: np.empty((0, 0, N_LEVELS), np.float32))
    """Cell by channel by level, and NaN wherever one of `findings` leaves nothing to measure."""
    cell_s: float = CELL_S

    @property
    def whole(self) -> Spans:
        return (Span(0.0, len(self.levels) * self.cell_s),)

    def spans_of(self, cells: np.ndarray) -> Spans:
        return tuple(map(Span._make, (runs(cells) * self.cell_s).tolist()))


class Check:
    """Follows one recording's frames. This one is for features whose origin is unknown."""

    newly_spoilt = False
    """True once it has left out a frame that was not wholly flat."""

    def see(self, frames: Frames) -> Frames:
        """The recording's next frames, with each one that a drop-out touches marked as flat."""
        return frames

    def finish(self) -> Checked:
        """Check whatever the frames did not reach, and give the result."""
        return Checked()


class _RateGroup:
    """The rows that share a rate, and the channels that are derived from them."""

    def __init__(
        self,
        rate_hz: float,
        rows: dict[int, str],
        formulas: dict[str, Recipe],
        wanted: Sequence[str],
    ) -> None:
        self.rate_hz, self.channels, self.seen = rate_hz, list(formulas), 0
        self._rows = list(rows)
        direct = {each[0][0] for each in formulas.values() if len(each) == 1}
        # A dead electrode leaves the pairs that it is in as lively as ever.
        hidden = {name: ((row, 1),) for row, name in rows.items() if row not in direct}
        self.names, self._formulas = [*formulas, *hidden], [*formulas.values(), *hidden.values()]
        together = [index for index, name in enumerate(formulas) if name in wanted]
        self.has_wanted = bool(together)
        self.holds = HoldFinder(rate_hz, len(self.names), together)
        self.meter = LevelMeter(rate_hz, len(formulas))
        self.missing: dict[str, list[Span]] = defaultdict(list)

    def add(self, samples: np.ndarray) -> None:
        with np.errstate(invalid="ignore", over="ignore"):
            signal = combine(samples, self._rows, self._formulas)
            channels = signal[: len(self.channels)]
            doubtful = np.flatnonzero(~np.isfinite(np.vecdot(channels, channels)))
        self.holds.add(signal)
        if self.channels:
            self.meter.add(channels)
        for row in doubtful:
            edges_s = (runs(~np.isfinite(signal[row])) + self.seen) / self.rate_hz
            self.missing[self.names[row]] += map(Span._make, edges_s.tolist())
        self.seen += samples.shape[1]


class SignalCheck(Check):
    """Takes a recording's rows in pieces, whose size changes nothing.

    Args:
        name: What its findings call the recording.
        labels: The name of each row.
        rates_hz: The rate of each row.
        inputs: The channels to check, which are rows or are derived from them.
        channels: Those of `inputs` that the model sees. In a drop-out all of them are held.
        grid: That of the frames to be marked.
    """

    def __init__(
        self,
        name: str,
        labels: tuple[str, ...],
        rates_hz: Sequence[float],
        inputs: Sequence[str],
        channels: Sequence[str],
        grid: Grid,
    ) -> None:
        self._name, self._inputs, self._grid = name, tuple(inputs), grid
        found = recipes(inputs, labels, name, "Use recordings that have it.")
        self._rates_hz = tuple(min(rates_hz[row] for row, _ in each) for each in found)
        self.rows, self._groups = rows_by_rate(found, rates_hz), {}
        for rate_hz, rows in self.rows.items():
            # Rows of two rates cannot be subtracted as they are, so the slower stands for the pair.
            formulas = {
                channel: tuple(term for term in recipe if term[0] in rows)
                for channel, recipe, its_hz in zip(inputs, found, self._rates_hz, strict=True)
                if its_hz == rate_hz
            }
            named = {row: labels[row] for row in rows}
            self._groups[rate_hz] = _RateGroup(rate_hz, named, formulas, channels)
        self._frames = self._forgotten = 0

    def add(self, rate_hz: float, first: int, samples: np.ndarray) -> None:
        """`self.rows[rate_hz]` from sample `first` on. What it has seen already is passed over."""
        group = self._groups[rate_hz]
        if first <= group.seen < first + samples.shape[1]:
            group.add(samples[:, group.seen - first :])

    def see(self, frames: Frames) -> Frames:
        first, (frame_s, hop_s, _) = self._frames, self._grid
        self._frames += len(frames.values)
        for known_s, end_s in self._dropouts(known=True, after_s=first * hop_s):
            low = int((known_s - frame_s + TOLERANCE_S) // hop_s) + 1 - first
            high = int((end_s - TOLERANCE_S) // hop_s) + 1 - first
            touched = slice(max(low, 0), max(high, 0))
            is_unsound = frames.broken[touched] | frames.flat[touched].all(axis=1)
            self.newly_spoilt |= not is_unsound.all()
            frames.flat[touched] = True
        return frames

    def finish(self) -> Checked:
        dropouts, groups = self._dropouts(known=False), self._groups.values()
        found = self._findings("dropout", [("", dropouts)])
        for group in groups:
            found += self._findings("missing", group.missing.items())
            for name, holds in zip(group.names, group.holds.found, strict=False):
                held = [Span(hold.start_s, hold.end_s) for hold in holds]
                alone = subtract(held, dropouts) if held else ()
                spans = [each for each in alone if each.duration_s > _SLIVER_S]
                found += self._findings("flat", [(name, spans)])
        checked = Checked((), self._inputs, self._rates_hz, self._levels(found))
        clipped = map(checked.spans_of, checked.levels[..., CLIPPED].T > 0)
        rails = self._findings("rail", zip(self._inputs, clipped, strict=True))
        since_s = self._forgotten * CELL_S
        return replace(checked, findings=(*(x.shifted(-since_s) for x in found), *rails))

    def forget(self, but_s: float) -> None:
        """Keep only the last `but_s`, as a stream must. `finish` then counts time from there."""
        for group in self._groups.values():
            levels = np.concatenate(group.meter.found)
            spent = max(len(levels) - round(but_s / CELL_S), 0)
            group.meter.found, since_s = [levels[spent:]], (self._forgotten + spent) * CELL_S
            for holds in group.holds.found:
                holds[:] = [each for each in holds if each.end_s > since_s]
            for spans in group.missing.values():
                spans[:] = [each for each in merge(spans) if each.end_s > since_s]
        self._forgotten += spent

    def _dropouts(self, known: bool, after_s: float = 0.0) -> Spans:
        """The time in which every wanted channel is held, or is known to be."""
        of_groups = (
            merge(
                Span(hold.known_s if known else hold.start_s, hold.end_s)
                for hold in takewhile(lambda x: x.end_s > after_s, reversed(group.holds.found[-1]))
            )
            for group in self._groups.values()
            if group.has_wanted
        )
        return reduce(intersect, of_groups)

    def _findings(self, kind: Kind, spans: Iterable[tuple[str, Sequence[Span]]]) -> list[Finding]:
        return [Finding(kind, self._name, (x,) if x else (), merge(y)) for x, y in spans if y]

    def _levels(self, spoilt: Sequence[Finding]) -> np.ndarray:
        parts = [(x.channels, np.concatenate(x.meter.found)) for x in self._groups.values()]
        parts = [part for part in parts if part[0]]
        count, names = min(len(x) for _, x in parts), [y for x, _ in parts for y in x]
        levels = np.concatenate([x[:count] for _, x in parts], axis=1)
        levels = levels[:, list(map(names.index, self._inputs))]
        for finding in spoilt:
            rows = [self._inputs.index(x) for x in finding.channels if x in self._inputs]
            for start, end in np.array(finding.spans) / CELL_S - self._forgotten:
                cells = slice(max(int(start), 0), max(int(np.ceil(end)), 0))
                levels[cells, rows if finding.channels else slice(None)] = np.nan
        levels[~np.isfinite(levels).all(axis=-1) | (levels[..., SIZE] == 0)] = np.nan
        return levels


class FileCheck(SignalCheck):
    """Reads for itself whatever samples of a recording it was not handed."""

    def __init__(
        self,
        file: SignalFile,
        recording: Recording,
        inputs: Sequence[str],
        channels: Sequence[str],
        grid: Grid,
    ) -> None:
        recipes(inputs, recording.channels, str(recording.path), "Use recordings that have it.")
        name, labels = recording.path.name, recording.channels
        super().__init__(name, labels, file.rates_hz, inputs, channels, grid)
        self._native = NativeRows(file, recording)

    def see(self, frames: Frames) -> Frames:
        last = self._frames + len(frames.values) - 1
        self._read(last * self._grid.hop_s + self._grid.frame_s)
        return super().see(frames)

    def finish(self) -> Checked:
        self._read(np.inf)
        return super().finish()

    def _read(self, until_s: float) -> None:
        for rate_hz, rows in self.rows.items():
            stop = int(min(np.ceil(until_s * rate_hz - 1e-6), self._native.total(rate_hz)))
            step = max(_READ_SAMPLES // len(rows), 1)
            for first in range(self._groups[rate_hz].seen, stop, step):
                samples = self._native.read(rows, rate_hz, first, min(first + step, stop))
                self.add(rate_hz, first, samples)


def check_stretch(
    source: Source, recording: Recording, channels: Sequence[str], start_s: float, end_s: float
) -> list[Finding]:
    """The drop-outs, NaN, flat channels and rails from `start_s` to `end_s` of a recording.

    Those count from the recording's start, and the findings are on the patient's clock.
    """
    start_s, end_s = max(start_s, 0), min(end_s, recording.duration_s)
    part = replace(recording, skip_s=recording.skip_s + start_s, duration_s=end_s - start_s)
    check = FileCheck(source.open(recording.path), part, channels, channels, Grid(1, 1))
    return [each.shifted(recording.start_s + start_s) for each in check.finish().findings]
