"""Seizure diaries, and what an implant or a wearable counted beside them."""

from dataclasses import dataclass
from datetime import datetime, time, timedelta, tzinfo
from itertools import pairwise
from pathlib import Path

from seizure_lightning.errors import UserError, require
from seizure_lightning.files.zones import find_zone, instants, wall_clock
from seizure_lightning.sources.base import Source
from seizure_lightning.sources.datasets import diary_tables as tables
from seizure_lightning.sources.datasets.diary_tables import EPOCH, Signal
from seizure_lightning.sources.formats.finding import table_named
from seizure_lightning.sources.inventory import used
from seizure_lightning.sources.marks.list_rows import Whose
from seizure_lightning.sources.marks.meaning import Words
from seizure_lightning.timeline import Patient, Recording, Seizure, Span, Spans, intersect, shift

SEIZURES = "seizures"
"""The name of the first channel. Each column of signals.csv is another."""
_ROLES = {
    "seizures": "it lists the seizures",
    "observed": "it says what time was observed",
    "signals": "it holds the signals",
}
_MAX_DAYS = 50 * 366


@dataclass(frozen=True)
class Entries:
    """All that a diary holds, in seconds from the midnight before its first observed time."""

    start: datetime
    seizures: tuple[Seizure, ...]
    observed: Spans
    signals: dict[str, Signal]
    known_until_s: float
    """The end of the observed time or, where that is assumed, the last entry."""
    notes: tuple[str, ...]


@dataclass(kw_only=True)
class Diary(Source):
    """`<root>/<patient>/` holds seizures.csv, and may hold observed.csv and signals.csv.

    seizures.csv has `onset` and optionally `offset`, as dates with times, or as times beside a
    column `date`. observed.csv has the `start` and `end` of each stretch in which a seizure would
    have been noticed. signals.csv has `time` and columns of numbers, in which an empty cell is
    missing. Its rows are dated at the start of their interval, whose length is the median of the
    column's last five steps.

    Args:
        timezone: The zone of the patient's clock, such as Europe/Berlin, so that daylight saving
            moves no entry. Days then stay 24 h long, and begin at the first day's midnight.
        max_seizure_min: A longer seizure is refused as a typing error. Raise it for status
            epilepticus.
        onset_marks: Where seizures.csv has a column of labels, those that mean a seizure. They
            replace our English words.
    """

    timezone: str | None = None
    max_seizure_min: float = 60.0
    onset_marks: list[str | int] | None = None

    def __post_init__(self) -> None:
        longest = self.max_seizure_min
        require((longest > 0, f"source.max_seizure_min is {longest}. Give more than 0."))
        self._zone()

    def how_to_get(self, missing: list[str]) -> str:
        return "Set source.root to the folder that holds a subfolder with each seizures.csv."

    def patient_folder(self, patient_id: str) -> Path:
        return self.folder / patient_id

    def tables(self, folder: Path) -> dict[str, Path]:
        found = {stem: table_named(folder, stem) for stem in _ROLES}
        kept = {stem: path for stem, path in found.items() if path and not self.skips(path)}
        if "seizures" not in kept:
            raise UserError(f"{folder} has no seizures.csv. Add one with the column onset.")
        return kept

    def describe(self, patient_id: str) -> Patient:
        folder = self.patient_folder(patient_id)
        paths, entries = self.tables(folder), self.entries(folder)
        return Patient(
            patient_id,
            (self.recording(folder, entries),),
            entries.seizures,
            notes=entries.notes,
            account=tuple(used(path, _ROLES[stem]) for stem, path in paths.items()),
            start=entries.start,
            observed=entries.observed,
        )

    def recording(self, folder: Path, entries: Entries) -> Recording:
        """One for the whole diary, gaps included, so that all windows lie on one grid."""
        path, channels = self.tables(folder)["seizures"], (SEIZURES, *entries.signals)
        end_s = entries.observed[-1].end_s
        return Recording(path, 0.0, end_s, 1 / 3600, channels, assumed_unit=self.timezone or "")

    def entries(self, folder: Path) -> Entries:
        paths, zone, notes = self.tables(folder), self._zone(), list[str]()
        words = Words(tuple(map(str, self.onset_marks or ())))
        whose = Whose(folder.name, self.available() if self.root else (), words)
        longest_s = 60 * self.max_seizure_min
        seizures = tables.read_onsets(paths["seizures"], whose, zone, longest_s, notes)
        signals = {}
        if "signals" in paths:
            signals = tables.read_signals(paths["signals"], whose, zone, notes)
        if "observed" in paths:
            observed = tables.read_observed(paths["observed"], whose, zone, notes)
            until_s = observed[-1].end_s
        else:
            observed, until_s = self._assumed(folder, list(seizures), list(signals.values()), notes)
            notes += _far_apart(paths["seizures"], seizures)
        start, zero_s = self._midnight(observed[0].start_s)
        if (days := (observed[-1].end_s - zero_s) / 86400) > _MAX_DAYS:
            raise UserError(f"The diary in {folder} spans {days:.0f} days. Check its years.")
        notes += _unobserved(paths["seizures"], seizures, observed)
        notes += _beyond(signals, Span(zero_s, observed[-1].end_s))
        return Entries(
            start,
            tuple(sorted(Seizure(onset_s - zero_s, end_s - zero_s) for onset_s, end_s in seizures)),
            shift(observed, -zero_s),
            {_channel(name): x._replace(known_s=x.known_s - zero_s) for name, x in signals.items()},
            until_s - zero_s,
            tuple(notes),
        )

    def _assumed(
        self, folder: Path, seizures: list[Seizure], signals: list[Signal], notes: list[str]
    ) -> tuple[Spans, float]:
        """The days from the first entry to the last, and the time of the last."""
        spans = [Span(onset_s, onset_s) for onset_s, _ in seizures]
        spans += [Span(x.known_s[0] - x.interval_s[0], x.known_s[-1]) for x in signals if len(x[0])]
        if not spans:
            raise UserError(f"{folder} has no seizure and no observed.csv. Add either.")
        last_s = float(max(span.end_s for span in spans))
        days = Span(self._midnight(min(spans).start_s)[1], self._midnight(last_s - 1e-3, 1)[1])
        notes.append(
            f"There is no observed.csv, so all {days.duration_s / 86400:.0f} days from the first "
            "entry to the last are taken as observed. Add one if some were not, or later ones were."
        )
        return (days,), last_s

    def _midnight(self, time_s: float, days_on: int = 0) -> tuple[datetime, float]:
        zone = self._zone()
        day = wall_clock(EPOCH + timedelta(seconds=time_s), zone).date() + timedelta(days_on)
        midnight = datetime.combine(day, time(), zone)
        return midnight, (instants(midnight, zone)[0] - EPOCH).total_seconds()

    def _zone(self) -> tzinfo | None:
        return find_zone("source.timezone", self.timezone) if self.timezone else None


def _channel(column: str) -> str:
    return f"{column} (signal)" if column == SEIZURES else column


def _unobserved(path: Path, seizures: dict[Seizure, int], observed: Spans) -> list[str]:
    outside = [
        line
        for (onset_s, _), line in seizures.items()
        if not intersect([Span(onset_s - 1e-3, onset_s + 1e-3)], observed)
    ]
    note = (
        f"{path.name} has seizures outside the observed time, which are not scored: "
        f"{tables.lines(outside)}. Those in a gap still count as history. Check observed.csv."
    )
    return [note] * bool(outside)


def _far_apart(path: Path, seizures: dict[Seizure, int]) -> list[str]:
    """A mistyped year, or a diary that was laid aside, would pass for a long remission."""
    pairs = pairwise(sorted(seizures))
    gaps = sorted((b.onset_s - a.onset_s, seizures[a], seizures[b]) for a, b in pairs)
    if len(gaps) < 2 or gaps[-1][0] < max(90 * 86400, 4 * gaps[-2][0]):
        return []
    longest_s, *between = gaps[-1]
    return [
        f"{path.name} has no seizure for {longest_s / 86400:.0f} days, far longer than elsewhere. "
        f"Check the dates on {tables.lines(between)}, and that the diary was kept between them."
    ]


def _beyond(signals: dict[str, Signal], extent: Span) -> list[str]:
    counts = {
        name: int(((x.known_s <= extent.start_s) | (x.known_s > extent.end_s)).sum())
        for name, x in signals.items()
    }
    return [
        f"{count} of {len(signals[name].values)} values of {name} lie before or after the "
        "observed time, and are not used."
        if count
        else f"The signal {name} has fewer than two values, so it tells nothing."
        for name, count in counts.items()
        if count or not len(signals[name].values)
    ]
