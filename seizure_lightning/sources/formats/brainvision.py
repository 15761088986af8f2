"""BrainVision. MNE drops the dates of later segments, and marks beyond the samples."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from seizure_lightning.files.text import read_sections
from seizure_lightning.sources.channels.kinds import Verdict
from seizure_lightning.sources.formats.mne_file import MneFile
from seizure_lightning.sources.formats.pauses import Pause, between_segments
from seizure_lightning.sources.formats.signal_file import Annotation
from seizure_lightning.sources.formats.units import read_unit

_KNOWN_TO_MNE = ("V", "mV", "\xb5V", "uV", "nV", "")


class BrainVisionFile(MneFile):
    def _amend(self) -> None:
        self._header = header = read_sections(self.path)
        common = (line.partition("=") for line in header.get("common infos", []))
        named = next((name.strip() for key, _, name in common if key.lower() == "markerfile"), "")
        candidates = [self.path.parent / named, self.path.with_suffix(".vmrk")] if named else []
        self._marker_file = next(filter(Path.is_file, candidates), None)
        if named and not self._marker_file:
            self.notes += (f"{self.path.name} lacks {named}, and so its date, marks and pauses.",)
        lines = (
            read_sections(self._marker_file).get("marker infos", []) if self._marker_file else []
        )
        self._markers = [_cells(line) for line in lines if re.match(r"Mk\d+=", line)]
        self._segments = [
            (self._second(cells), _date(cells[5])) for cells in self._markers if _is_segment(cells)
        ]
        if not self._segments or self._segments[0][0] > 0:
            self._segments.insert(0, (0.0, None))
        self.start = self._segments[0][1]  # MNE takes the first date, even a later segment's

    def _faults(self) -> list[Verdict]:
        faults = super()._faults()
        for line in self._header.get("channel infos", []):
            number, text = re.match(r"ch(\d+)", line, re.IGNORECASE), _cells(line)[3]
            if number and text not in _KNOWN_TO_MNE and (row := int(number[1]) - 1) < len(faults):
                unit = read_unit(text, self._unit)
                self._microvolts[row] = unit.microvolts / self._raw.info["chs"][row]["range"]
                faults[row] = unit.fault
                self.took(row, unit)
        return faults

    def _pauses(self) -> list[Pause]:
        own = {pause.at_s: pause for pause in between_segments(self._segments, self._zone)}
        # An export from EEGLAB or MNE carries their marks of a join as comments.
        joins = (x.onset_s for x in self.annotations() if x.text.lower().endswith("boundary"))
        return list(({at_s: Pause(at_s, None) for at_s in joins} | own).values())

    def _matters(self, complaint: str) -> bool:
        return False  # they are about the markers, which we read ourselves

    def annotations(self) -> list[Annotation]:
        return [
            # A size of one sample is a point in time.
            Annotation(self._second(cells), size / self._rate_hz * (size > 1), "/".join(cells[:2]))
            for cells in self._markers
            if not _is_segment(cells)
            for size in [int(cells[3]) if cells[3].isdigit() else 0]
        ]

    def sidecars(self) -> Iterator[Path]:
        return filter(None, [self._marker_file])

    def _second(self, cells: list[str]) -> float:
        return max(int(cells[2]) - 1, 0) / self._rate_hz


def _cells(line: str) -> list[str]:
    cells = [cell.strip().replace(r"\1", ",") for cell in line.partition("=")[2].split(",")]
    return cells + [""] * (6 - len(cells))


def _is_segment(cells: list[str]) -> bool:
    return cells[0].lower() == "new segment"


def _date(text: str) -> datetime | None:
    with suppress(ValueError):
        return datetime.strptime(text.ljust(20, "0"), "%Y%m%d%H%M%S%f")
    return None
