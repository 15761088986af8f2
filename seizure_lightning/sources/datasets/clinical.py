"""What the sources of hospital recordings share: a site's words, its clock and its units."""

from abc import ABC
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import Literal

from seizure_lightning.errors import require
from seizure_lightning.files.zones import find_zone
from seizure_lightning.sources.base import Source
from seizure_lightning.sources.clock.placing import Clock, Placer
from seizure_lightning.sources.clock.time_of_day import known_start
from seizure_lightning.sources.formats.opening import open_file
from seizure_lightning.sources.formats.signal_file import SignalFile
from seizure_lightning.sources.marks.meaning import Words
from seizure_lightning.sources.marks.reader import MarkReader
from seizure_lightning.timeline import Patient, Seizure


@dataclass(kw_only=True)
class Clinical(Source, ABC):
    """Recordings as a hospital exported them.

    Args:
        onset_marks: The site's own texts for a seizure or its onset, in any letter case; * stands
            for anything. They replace our English words.
        offset_marks: Likewise, for a seizure's end.
        max_seizure_min: A longer seizure is refused as a typing error. Raise it for status
            epilepticus.
        timezone: The zone of the recorder's clock, such as Europe/Berlin, so that daylight saving
            moves no recording and no listed seizure.
        assume_gap_min: Where the dates of recordings are missing, blanked or overlap, lay them out
            in the order of their names, this far apart. Without it such a patient is excluded.
        assume_unit: The unit of signals whose own is blank or unknown. Without it a blank one is
            taken as uV, and a signal with an unknown one is left out.
    """

    onset_marks: list[str | int] | None = None
    offset_marks: list[str | int] | None = None
    max_seizure_min: float = 60.0
    timezone: str | None = None
    assume_gap_min: float | None = None
    assume_unit: Literal["nV", "uV", "mV", "V"] | None = None

    def __post_init__(self) -> None:
        words, gap_min = self._words, self.assume_gap_min
        require(
            (
                gap_min is None or 0 <= gap_min < 1e9,
                f"source.assume_gap_min is {gap_min}. Give 0 or more.",
            ),
            (
                self.max_seizure_min > 0,
                f"source.max_seizure_min is {self.max_seizure_min}. Give more than 0.",
            ),
            (
                all(text.strip() for text in (*words.onsets, *words.offsets))
                and not {*map(str.casefold, words.onsets)} & {*map(str.casefold, words.offsets)},
                "source.onset_marks and source.offset_marks must differ, and not be empty.",
            ),
        )
        self._zone()

    @property
    def _words(self) -> Words:
        return Words(*(tuple(map(str, x or ())) for x in (self.onset_marks, self.offset_marks)))

    def _zone(self) -> tzinfo | None:
        return find_zone("source.timezone", self.timezone) if self.timezone else None

    def open(self, path: Path) -> SignalFile:
        return open_file(path, self._zone(), self.assume_unit)

    def _mark_reader(self) -> MarkReader:
        return MarkReader(self._words, 60 * self.max_seizure_min)

    def _header_date(self, file: SignalFile) -> datetime | None:
        in_utc = file.start and file.dated_in_utc and self.timezone
        return file.start.replace(tzinfo=UTC) if file.start and in_utc else file.start

    def _assembled(
        self,
        patient_id: str,
        files: list[SignalFile],
        clock: Clock,
        seizures: list[Seizure],
        notes: Sequence[str],
    ) -> Patient:
        found = self.assemble(patient_id, files, list(clock.starts_s), seizures, notes, clock.clips)
        return replace(found, start=known_start(clock, files))

    def _place(
        self,
        files: Sequence[SignalFile],
        dates: Sequence[datetime | None],
        date_table: str,
        trusted: bool = False,
    ) -> Clock:
        placer = Placer(self._zone(), self.assume_gap_min, self.skips, date_table)
        return placer.place(files, dates, trusted or self.is_simulated())
