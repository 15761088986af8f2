"""BrainVision. MNE drops the dates of later segments, and marks beyond the samples."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import mne

from seizure_lightning.files.text import read_header_text, read_sections
from seizure_lightning.sources.channels.kinds import Verdict
from seizure_lightning.sources.formats.companions import beside
from seizure_lightning.sources.formats.mne_file import MneFile
from seizure_lightning.sources.formats.pauses import Pause, between_segments
from seizure_lightning.sources.formats.signal_file import Annotation
from seizure_lightning.sources.formats.units import read_unit

_KNOWN_TO_MNE = ("V", "mV", "\xb5V", "uV", "nV", "")
_NO_MARKERS = "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"


class BrainVisionFile(MneFile):
    def _open(self) -> mne.io.BaseRaw:
        """MNE gets a tidy copy of the header, which gives the samples' true path and no marks."""
        self._header = read_sections(self.path)
        named = _setting(self._header, "DataFile")
        if not (samples := samples_file(self.path)):
            raise FileNotFoundError(f"the file of its samples, {named}, is not beside it")
        if not _file(self.path, named):
            self.notes += (f'{self.path.name} lacks "{named}", so {samples.name} is read.',)
        ours = {"Codepage": "UTF-8", "DataFile": str(samples.absolute()), "MarkerFile": "none.vmrk"}
        text = re.sub(rf"(?im)^ *({'|'.join(ours)}) *=.*\n", "", read_header_text(self.path))
        lines = "".join(f"\n{key}={value}" for key, value in ours.items())
        text = re.sub(r"(?im)^\[common infos\]", lambda heading: heading[0] + lines, text)
        with tempfile.TemporaryDirectory() as folder:
            (copy := Path(folder, f"header{self.path.suffix.lower()}")).write_text(text, "utf-8")
            copy.with_name(ours["MarkerFile"]).write_text(_NO_MARKERS)
            return mne.io.read_raw_brainvision(copy, verbose="warning")

    def _amend(self) -> None:
        named = _setting(self._header, "MarkerFile")
        self._marker_file = _file(self.path, named, f"{self.path.stem}.vmrk") if named else None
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


def _setting(header: dict[str, list[str]], key: str) -> str:
    lines = (line.partition("=") for line in header.get("common infos", []))
    return next((x.strip() for name, _, x in lines if name.strip().lower() == key.lower()), "")


def _file(header: Path, named: str, otherwise: str = "") -> Path | None:
    as_written = header.parent / named
    return as_written if as_written.is_file() else beside(header, named, otherwise)


def samples_file(header: Path) -> Path | None:
    """Files are often renamed, and their headers left as they were."""
    return _file(header, _setting(read_sections(header), "DataFile"), f"{header.stem}.eeg")


def _cells(line: str) -> list[str]:
    cells = [cell.strip().replace(r"\1", ",") for cell in line.partition("=")[2].split(",")]
    return cells + [""] * (6 - len(cells))


def _is_segment(cells: list[str]) -> bool:
    return cells[0].lower() == "new segment"


def _date(text: str) -> datetime | None:
    with suppress(ValueError):
        return datetime.strptime(text.ljust(20, "0"), "%Y%m%d%H%M%S%f")
    return None
