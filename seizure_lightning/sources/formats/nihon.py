"""Nihon Kohden's .EEG. MNE joins its blocks without their dates, and takes FZ for no EEG."""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import mne

from seizure_lightning.errors import UserError
from seizure_lightning.sources.channels.kinds import Verdict
from seizure_lightning.sources.formats.companions import with_suffixes
from seizure_lightning.sources.formats.mne_file import MneFile
from seizure_lightning.sources.formats.pauses import Pause, between_segments
from seizure_lightning.sources.formats.signal_file import Annotation

_SPARE_INPUT = re.compile(r"(NA|X|BN)\d+(/BP\d)?|Z|E")
_SIDECARS = (".PNT", ".LOG", ".21E")
_JAPANESE = re.compile(rb"([\x81-\x98][\x40-\xfc]){2}")
"""Two kana or common kanji in Shift JIS. Western letters have other first bytes."""


class NihonFile(MneFile):
    _COMPANIONS = _SIDECARS

    def _open(self) -> mne.io.BaseRaw:
        with self.path.open("rb") as file:
            if file.read(16).startswith(b"EEG-1200"):
                raise UserError(
                    f"{self.path} is a Nihon Kohden EEG-1200A file, of which MNE reads only a "
                    "stub. Export it as EDF+, or leave it out with source.skip."
                )
            # Latin-1 keeps every byte of the log, where MNE would drop what is not UTF-8.
            raw = mne.io.read_raw_nihon(self._for_mne.path, encoding="latin-1", verbose="warning")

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

    def annotations(self) -> list[Annotation]:
        return [each._replace(text=_text(each.text)) for each in super().annotations()]

    def sidecars(self) -> Iterator[Path]:
        yield from with_suffixes(self.path, _SIDECARS).values()


def _text(latin: str) -> str:
    """A log's entry in UTF-8, Shift JIS or Windows' Western page."""
    content = latin.encode("latin-1").replace(b"\0", b" ")
    with suppress(UnicodeDecodeError):
        return content.decode()
    return content.decode("cp932" if _JAPANESE.search(content) else "cp1252", "replace")


def _date(digits: bytes) -> datetime | None:
    """Year to second, two decimal digits to a byte."""
    with suppress(ValueError):
        return datetime.strptime(digits.hex(), "%y%m%d%H%M%S")
    return None
