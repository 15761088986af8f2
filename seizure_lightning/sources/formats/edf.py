"""EDF, EDF+ and BDF files, read in pieces through a memory map."""

import mmap
import re
from collections.abc import Iterator, Sequence
from datetime import timedelta
from functools import cached_property
from pathlib import Path
from typing import cast

import numpy as np

from seizure_lightning.errors import UserError
from seizure_lightning.files.text import decode
from seizure_lightning.sources.channels.rows import name_rows
from seizure_lightning.sources.formats.edf_header import EdfSignal, broken, read_header
from seizure_lightning.sources.formats.signal_file import MAX_RATE_HZ, Annotation, SignalFile

_SECONDS = rb"\d{1,9}(?:\.\d*)?"
_RECORD_ONSET = re.compile(rb"([+-]%b)\x14" % _SECONDS)
_ANNOTATION = re.compile(rb"([+-]%b)(?:\x15(%b))?\x14([^\0]*)" % (_SECONDS, _SECONDS))
_JITTER_S = 1e-3
_LONG_RECORD = 2**16


class AnnotationsOnlyError(UserError):
    """An EDF+ file that holds annotations and no signal."""


class EdfFile(SignalFile):
    def __init__(self, path: Path, unit: str | None = None) -> None:
        self.path = path
        self.header = header = read_header(path, unit)
        self._annotation_signals = [each for each in header.signals if each.is_annotations]
        if len(self._annotation_signals) == len(header.signals):
            raise AnnotationsOnlyError(
                f"{path} holds annotations and no signal. List its seizures in seizures.csv."
            )
        if header.record_s < 1 / MAX_RATE_HZ:
            raise broken(path, f"its records last {header.record_s:g} s")
        self._name_rows()
        self.date_withheld = header.date_withheld
        self.rates_hz = tuple(each.samples / header.record_s for each in header.signals)
        self.duration_s = header.records * header.record_s
        self._first_onset_s = next(self._record_onsets_s()) or 0.0
        fraction = timedelta(seconds=self._first_onset_s)
        try:
            self.start = header.start + fraction if header.start else None
        except OverflowError:
            self.start = None
        if header.records < header.promised_records:
            self.notes = (
                f"{path.name} is truncated: it holds {self.duration_s:g} s of the "
                f"{header.promised_records * header.record_s:g} s in its header. "
                "The rest counts as not recorded.",
            )
        elif header.spare_records:
            self.notes = (
                f"{path.name} holds {header.spare_records * header.record_s:g} s more than its "
                "header says. They are left out.",
            )

    def _name_rows(self) -> None:
        signals = self.header.signals
        empty = [not (each.gain_uv and each.samples) or each.is_annotations for each in signals]
        faults = [
            ("it holds no signal", not each.is_annotations) if is_empty else each.unit.fault
            for each, is_empty in zip(signals, empty, strict=True)
        ]
        rows = name_rows(tuple(each.label for each in signals), tuple(faults))
        self.use([x._replace(name="") if y else x for x, y in zip(rows, empty, strict=True)])
        for row, signal in enumerate(signals):
            if not empty[row]:
                self.took(row, signal.unit)

    def read(self, rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        signals = [self.header.signals[row] for row in rows]
        samples = signals[0].samples
        first, last = start // samples, -(-stop // samples)
        microvolts = np.empty((len(rows), last - first, samples), np.float32)
        records = self._map()[first:last]
        for row, signal in zip(microvolts, signals, strict=True):
            row[:] = self._digital(self._bytes(records, signal))
            row *= np.float32(signal.gain_uv)
            row += np.float32(signal.offset_uv)
        lead = start - first * samples
        return microvolts.reshape(len(rows), -1)[:, lead : lead + stop - start]

    def stretches(self) -> list[tuple[float, float]]:
        return list(self._stretches)

    def _ends_late(self) -> bool:
        """Some exporters call a file continuous, and stamp its records with their true times."""
        if not self._annotation_signals:
            return False
        last = self._bytes(self._map()[-1:], self._annotation_signals[0]).tobytes()
        onset = _RECORD_ONSET.match(last)
        return bool(onset and float(onset[1]) - self._first_onset_s > self.duration_s + 1)

    @cached_property
    def _stretches(self) -> list[tuple[float, float]]:
        if not (self.header.discontinuous or self._ends_late()):
            return super().stretches()
        record_s = self.header.record_s
        onsets, counts = [0.0], [0]
        for record, onset_s in enumerate(self._record_onsets_s()):
            if onset_s is None:
                raise broken(self.path, f"it has gaps, and record {record + 1} has no time")
            late_s = onset_s - self._first_onset_s - (onsets[-1] + counts[-1] * record_s)
            if late_s < -max(_JITTER_S, record_s / 10):
                raise broken(self.path, f"record {record + 1} begins before the last one ends")
            if late_s > _JITTER_S:
                onsets.append(onset_s - self._first_onset_s)
                counts.append(0)
            counts[-1] += 1
        return [(onset, count * record_s) for onset, count in zip(onsets, counts, strict=True)]

    def annotations(self) -> list[Annotation]:
        return [
            Annotation(float(onset) - self._first_onset_s, float(duration or 0), text)
            for signal in self._annotation_signals
            for onset, duration, texts in _ANNOTATION.findall(
                self._bytes(self._map(scattered=True), signal).tobytes()
            )
            for text in decode(b" " + texts).strip().split("\x14")
            if text
        ]

    def _map(self, scattered: bool = False) -> np.ndarray:
        """Record by byte. It is not kept, so that many files hold no descriptor and no memory."""
        shape = (self.header.records, self.header.record_bytes)
        records = np.memmap(self.path, np.uint8, "r", self.header.size, shape)
        # Reading ahead would fetch the whole signal for the sake of a few bytes of each record.
        if scattered and self.header.record_bytes > _LONG_RECORD and hasattr(mmap, "MADV_RANDOM"):
            cast(mmap.mmap, records.base).madvise(mmap.MADV_RANDOM)
        return np.asarray(records)

    def _bytes(self, records: np.ndarray, signal: EdfSignal) -> np.ndarray:
        width = self.header.sample_bytes
        return records[:, signal.first * width : (signal.first + signal.samples) * width]

    def _digital(self, raw: np.ndarray) -> np.ndarray:
        if self.header.sample_bytes == 2:
            return raw.view("<i2")
        low, middle, high = raw[:, ::3], raw[:, 1::3], raw[:, 2::3].view(np.int8)
        return high.astype(np.int32) << 16 | middle.astype(np.int32) << 8 | low

    def _record_onsets_s(self) -> Iterator[float | None]:
        if not self._annotation_signals:
            yield None
            return
        for record in self._bytes(self._map(scattered=True), self._annotation_signals[0]):
            onset = _RECORD_ONSET.match(record.tobytes())
            yield float(onset[1]) if onset else None
