"""Nihon Kohden's .EEG. MNE joins its blocks without their dates, and takes FZ for no EEG."""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import mne

from seizure_lightning.sources.channels.kinds import Verdict
from seizure_lightning.sources.formats.mne_file import MneFile
from seizure_lightning.sources.formats.pauses import Pause, between_segments

_SPARE_INPUT = re.compile(r"(NA|X|BN)\d+(/BP\d)?|Z|E")
_SIDECARS = (".PNT", ".pnt", ".LOG", ".21E")


class NihonFile(MneFile):
    def _open(self) -> mne.io.BaseRaw:
        raw = super()._open()
        with self.path.open("rb") as file:

            def field(address: int, layout: str) -> tuple:
                file.seek(address)
                return struct.unpack(layout, file.read(struct.calcsize(layout)))

            (control,) = field(0x92, "<I")
            self._segments, samples = [], 0
            for block in range(*field(control + 17, "B")):
                (address,) = field(control + 18 + 20 * block, "<I")
                date, _, tenths = field(address + 0x14, "<6sHI")
                self._segments.append((samples / raw.info["sfreq"], _date(date)))
                samples += tenths * int(raw.info["sfreq"]) // 10
        return raw

    def _amend(self) -> None:
        self.start = self._segments[0][1] or self.start

    def _faults(self) -> list[Verdict]:
        spare = (bool(_SPARE_INPUT.fullmatch(name)) for name in self._raw.ch_names)
        return [("it is taken for a spare input" * each, each) for each in spare]

    def _pauses(self) -> list[Pause]:
        return between_segments(self._segments, self._zone)

    def _matters(self, complaint: str) -> bool:
        return "Default channel names" in complaint or super()._matters(complaint)

    def sidecars(self) -> Iterator[Path]:
        return filter(Path.exists, map(self.path.with_suffix, _SIDECARS))


def _date(digits: bytes) -> datetime | None:
    """Year to second, two decimal digits to a byte."""
    with suppress(ValueError):
        return datetime.strptime(digits.hex(), "%y%m%d%H%M%S")
    return None
