"""Persyst's .lay and .dat. MNE ignores [SampleTimes], and drops comments beyond the samples."""

from datetime import datetime, time, timedelta

from seizure_lightning.files.text import read_sections
from seizure_lightning.sources.formats.mne_file import MneFile
from seizure_lightning.sources.formats.pauses import Pause, between_segments
from seizure_lightning.sources.formats.signal_file import Annotation

_JITTER_S = 1.0
"""A sample time may only correct the drift of the amplifier's clock."""


class PersystFile(MneFile):
    def _amend(self) -> None:
        self._layout = read_sections(self.path)

    def _pauses(self) -> list[Pause]:
        """Each line gives a sample and its time in seconds from the first midnight."""
        lines = (line.partition("=") for line in self._layout.get("sampletimes", []))
        times = sorted((float(at) / self._rate_hz, float(time_s)) for at, _, time_s in lines)
        midnight = datetime.combine(self.start or datetime(2000, 1, 1), time())
        segments = [(0.0, self.start)] if times and times[0][0] > 0 else []
        for at_s, time_s in times:
            before = segments[-1][1] if segments else None
            if before and midnight + timedelta(seconds=time_s + 3600) < before:
                midnight += timedelta(days=1)
                self.notes += (
                    f"{self.path.name}: the sample times begin again after {at_s:g} s of signal, "
                    "which is taken to mean the next day.",
                )
            segments.append((at_s, midnight + timedelta(seconds=time_s)))
        pauses = between_segments(segments, self._zone)
        return [each for each in pauses if each.length_s is None or each.length_s > _JITTER_S]

    def _matters(self, complaint: str) -> bool:
        return False  # they are about the comments, which we read ourselves

    def annotations(self) -> list[Annotation]:
        rows = (line.split(",", 4) for line in self._layout.get("comments", []))
        return [Annotation(float(row[0]), float(row[1]), row[4].strip()) for row in rows]
