"""EEGLAB's .set. A boundary event's duration is the time that was cut out there."""

import math

import mne

from seizure_lightning.sources.formats.mne_file import MneFile
from seizure_lightning.sources.formats.pauses import Pause
from seizure_lightning.sources.formats.signal_file import Annotation

_BOUNDARIES = ("boundary", "-99", "-99.0", "bad boundary", "edge boundary")


class EeglabFile(MneFile):
    _SUFFIX, _COMPANIONS = ".set", (".fdt",)

    def _amend(self) -> None:
        # The Raw object cuts events short at the end of the samples, or drops them.
        with mne.use_log_level("error"):
            self._events = mne.read_annotations(self._for_mne.path)

    def _pauses(self) -> list[Pause]:
        cut: dict[float, float] = {}
        for onset_s, duration_s, text in self.annotations():
            if text.lower() in _BOUNDARIES:
                at_s = self._on_a_sample(onset_s)
                cut[at_s] = cut.get(at_s, 0) + duration_s
        return [Pause(at_s, length_s or None) for at_s, length_s in cut.items()]

    def _matters(self, complaint: str) -> bool:
        return "NaN" in complaint

    def annotations(self) -> list[Annotation]:
        events = zip(
            self._events.onset, self._events.duration, self._events.description, strict=True
        )
        return [
            # A duration of one sample is a point in time.
            Annotation(float(onset_s), 0.0 if is_point else float(duration_s), str(text))
            for onset_s, duration_s, text in events
            for is_point in [math.isnan(duration_s) or duration_s * self._rate_hz < 1.5]
        ]
