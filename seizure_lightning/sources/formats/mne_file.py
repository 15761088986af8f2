"""Any format that MNE reads. Subclasses add what MNE leaves out of a format, such as pauses."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from datetime import timedelta, tzinfo
from pathlib import Path

import mne
import numpy as np

from seizure_lightning.errors import UserError, listing
from seizure_lightning.sources.channels.kinds import Verdict
from seizure_lightning.sources.channels.rows import name_rows
from seizure_lightning.sources.channels.strays import as_electrode
from seizure_lightning.sources.formats.companions import Respelled
from seizure_lightning.sources.formats.pauses import Pause, PausedFile
from seizure_lightning.sources.formats.signal_file import Annotation

_IMPLANTED_TYPES = {"seeg", "ecog", "dbs"}
_EEG_TYPES = {"eeg", *_IMPLANTED_TYPES}
_SKIPPED = "BAD_ACQ_SKIP"
_JOINS = {"BAD boundary", "EDGE boundary", "boundary", "New Segment/", "32766"}
"""What MNE, EEGLAB, BrainVision and GDF put where two stretches were joined."""
_IN_UTC = (".nedf", ".ns3", ".mefd", ".mff")
_SAMPLE_BYTES = {"short": 2, "int": 4, "single": 4}
_FAR_LARGER, _HEADER_BYTES = 4, 2**18
"""A file is far larger than its samples beyond this factor, and this much for all else in it."""


class MneFile(PausedFile):
    _SUFFIX = ""
    _COMPANIONS: tuple[str, ...] = ()
    """The suffixes of the file and of those beside it, where MNE takes only one letter case."""

    def __init__(self, path: Path, zone: tzinfo | None = None, unit: str | None = None) -> None:
        self.path, self._zone, self._unit = path, zone, unit
        self.dated_in_utc = path.suffix.lower() in _IN_UTC
        suffix = self._SUFFIX or re.sub(r"(?i)^\.gz$", ".gz", path.suffix)
        self._for_mne = Respelled(path, suffix, self._COMPANIONS)
        with self._reading() as complaints:
            self._raw = raw = self._open()
            self._rate_hz = float(raw.info["sfreq"])
            self.rates_hz = (self._rate_hz,) * len(raw.ch_names)
            self.duration_s = float(raw.n_times / self._rate_hz)
            self._microvolts = np.full(len(raw.ch_names), 1e6)
            self.start = None
            if date := raw.info["meas_date"]:
                self.start = date.replace(tzinfo=None) + timedelta(seconds=raw.first_time)
            self._complaints = [str(each.message) for each in complaints]
            self._amend()
            rows = name_rows(tuple(raw.ch_names), tuple(self._faults()))
            typed = zip(rows, raw.get_channel_types(), strict=True)
            self.use([as_electrode(x) if kind in _IMPLANTED_TYPES else x for x, kind in typed])
            self._pause_at(self._pauses())
        self.notes += tuple(self._remarks())

    def _open(self) -> mne.io.BaseRaw:
        return mne.io.read_raw(self._for_mne.path, preload=False, verbose="warning")

    def _amend(self) -> None:
        """Correct what MNE made of the header."""

    def _faults(self) -> list[Verdict]:
        return [
            ("", False) if kind in _EEG_TYPES else (f"its type is {kind}", kind in ("misc", "bio"))
            for kind in self._raw.get_channel_types()
        ]

    def _pauses(self) -> list[Pause]:
        found = {}
        for onset_s, duration_s, text in self.annotations():
            at_s = self._on_a_sample(onset_s)
            if text == _SKIPPED:
                found[at_s] = Pause(at_s, self._on_a_sample(duration_s), filled=True)
            elif text in _JOINS:
                found.setdefault(at_s, Pause(at_s, None))
        return list(found.values())

    def _on_a_sample(self, time_s: float) -> float:
        """A join is often put half a sample before the first sample that follows it."""
        return float(np.floor(time_s * self._rate_hz + 0.75)) / self._rate_hz

    def _remarks(self) -> Iterator[str]:
        name = self.path.name
        size = sum(part.stat().st_size for part in self.parts() if part.exists())
        width = _SAMPLE_BYTES.get(self._raw.orig_format, 8)
        if size > _FAR_LARGER * width * len(self.rates_hz) * self._raw.n_times + _HEADER_BYTES:
            yield (
                f"{name} has {size / 1e6:.1f} MB, and only {self.duration_s:g} s of "
                f"{len(self.rates_hz)} channels were read from it. If it holds more, export it as "
                "EDF+."
            )
        if bad := self._raw.info["bads"]:
            yield f"{name} marks {listing(bad, 99)} as bad. Only source.channels leaves them out."
        for each in filter(self._matters, self._complaints):
            yield f"{name}: {self._in_its_folder(each)}"

    def _in_its_folder(self, message: str) -> str:
        return message.replace(str(self._for_mne.path.parent), str(self.path.parent))

    def _matters(self, complaint: str) -> bool:
        """Whether a warning of MNE's tells of something lost."""
        return any(word in complaint.lower() for word in ("annotation", "truncated", "decode"))

    def read(self, rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        try:
            values = self._raw.get_data(list(rows), start, stop, verbose="error")
        except Exception as error:
            raise self._unreadable(error) from error
        return (values * self._microvolts[list(rows), None]).astype(np.float32)

    def annotations(self) -> list[Annotation]:
        found = self._raw.annotations
        return [
            Annotation(float(onset_s - self._raw.first_time), float(duration_s), str(text))
            for onset_s, duration_s, text in zip(
                found.onset, found.duration, found.description, strict=True
            )
        ]

    def parts(self) -> list[Path]:
        if self.path.is_dir():
            return sorted(path for path in self.path.rglob("[!.]*") if path.is_file())
        opened = (self._for_mne.real(Path(name)) for name in self._raw.filenames if name)
        return list(dict.fromkeys([self.path, *opened]))

    @contextmanager
    def _reading(self) -> Iterator[list[warnings.WarningMessage]]:
        """Some readers print, which would spoil --json, and they raise every kind of error."""
        try:
            with (
                warnings.catch_warnings(record=True, action="always") as complaints,
                redirect_stdout(io.StringIO()),
            ):
                yield complaints
        except UserError:
            raise
        except Exception as error:
            raise self._unreadable(error) from error

    def _unreadable(self, error: Exception) -> UserError:
        cause = self._in_its_folder(str(error)) or type(error).__name__
        return UserError(
            f"MNE cannot read {self.path}: {cause}. Export it as EDF+, or leave it out with "
            "source.skip."
        )
