"""Any format that MNE reads. Subclasses add what MNE leaves out of a format, such as pauses."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from datetime import timedelta, tzinfo
from functools import cached_property
from pathlib import Path

import mne
import numpy as np

from seizure_lightning.errors import UserError, listing
from seizure_lightning.sources.channels.kinds import Verdict
from seizure_lightning.sources.channels.rows import name_rows
from seizure_lightning.sources.formats.pauses import Pause, Piece, pieces
from seizure_lightning.sources.formats.signal_file import Annotation, SignalFile
from seizure_lightning.timeline import TOLERANCE_S, Recording

_EEG_TYPES = {"eeg", "seeg", "ecog", "dbs"}
_SKIPPED = "BAD_ACQ_SKIP"
_JOINS = {"BAD boundary", "EDGE boundary", "boundary", "New Segment/", "32766"}
"""What MNE, EEGLAB, BrainVision and GDF put where two stretches were joined."""
_IN_UTC = (".nedf", ".ns3", ".mefd", ".mff")


class MneFile(SignalFile):
    def __init__(self, path: Path, zone: tzinfo | None = None, unit: str | None = None) -> None:
        self.path, self._zone, self._unit = path, zone, unit
        self.dated_in_utc = path.suffix.lower() in _IN_UTC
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
            self.use(name_rows(tuple(raw.ch_names), tuple(self._faults())))
            inside = (x for x in self._pauses() if x.filled or 0 < x.at_s < self.duration_s)
            self._breaks = [x for x in inside if x.at_s < self.duration_s]
        self.notes += tuple(self._remarks())

    def _open(self) -> mne.io.BaseRaw:
        return mne.io.read_raw(self.path, preload=False, verbose="warning")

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
        if unknown := [f"{each.at_s:g}" for each in self._breaks if each.length_s is None]:
            yield (
                f"{name} has a pause of unknown length after {listing(unknown)} s of signal. No "
                "window spans it, but it is taken to last no time, so later times may be early."
            )
        if bad := self._raw.info["bads"]:
            yield f"{name} marks {listing(bad, 99)} as bad. Only source.channels leaves them out."
        yield from (f"{name}: {each}" for each in self._complaints if self._matters(each))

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

    @cached_property
    def _pieces(self) -> list[Piece]:
        if found := pieces(self._breaks, self.duration_s):
            return found
        raise UserError(f"{self.path} holds no recorded signal. Leave it out with source.skip.")

    def stretches(self) -> list[tuple[float, float]]:
        return [(piece.onset_s, piece.duration_s) for piece in self._pieces]

    def recordings(self, start_s: float) -> list[Recording]:
        placed = zip(super().recordings(start_s), self._pieces, strict=True)
        return [replace(recording, skip_s=piece.skip_s) for recording, piece in placed]

    def elapsed_s(self, time_s: float, ending: bool = False) -> float:
        reach_s = time_s + (-TOLERANCE_S if ending else TOLERANCE_S)
        closed_up = (x for x in self._breaks if not x.filled and x.at_s < reach_s)
        return time_s + sum(each.length_s or 0 for each in closed_up)

    def parts(self) -> list[Path]:
        if self.path.is_dir():
            return sorted(path for path in self.path.rglob("[!.]*") if path.is_file())
        return list(dict.fromkeys([self.path, *map(Path, filter(None, self._raw.filenames))]))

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
        return UserError(
            f"MNE cannot read {self.path}: {str(error) or type(error).__name__}. "
            "Export it as EDF+, or leave it out with source.skip."
        )
