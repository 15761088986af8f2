"""Persyst's .lay and .dat.

MNE's reader ignores HeaderLength, the numbers in [ChannelMap] and [SampleTimes], drops comments
beyond the samples, and refuses a layout that lacks a patient's details.
"""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, time, timedelta, tzinfo
from itertools import product
from pathlib import Path

import numpy as np

from seizure_lightning.errors import UserError
from seizure_lightning.files.text import read_sections
from seizure_lightning.sources.channels.rows import SOUND, name_rows
from seizure_lightning.sources.formats.companions import beside
from seizure_lightning.sources.formats.pauses import Pause, PausedFile, between_segments
from seizure_lightning.sources.formats.signal_file import MAX_CHANNELS, Annotation

_JITTER_S = 1.0
"""A sample time may only correct the drift of the amplifier's clock."""
_SAMPLE_TYPES: dict[int, np.dtype] = {0: np.dtype("<i2"), 7: np.dtype("<i4")}
_DATES = ("%m/%d/%Y", "%m/%d/%y", "%Y/%m/%d", "%d-%m-%Y", "%Y-%m-%d", "%Y.%m.%d", "%d.%m.%Y")
_TIMES = ("%H:%M:%S", "%H:%M:%S.%f", "%H.%M.%S", "%I:%M:%S %p")


class PersystFile(PausedFile):
    def __init__(self, path: Path, zone: tzinfo | None = None, unit: str | None = None) -> None:
        self.path, self._zone = path, zone
        self._layout = read_sections(path)
        self._info = {key.lower(): value for key, value in self._pairs("fileinfo")}
        try:
            self._find_samples()
            self._name_rows()
            self.start = self._start()
            rows = (line.split(",", 4) for line in self._layout.get("comments", []))
            self._comments = [Annotation(float(x[0]), float(x[1]), x[4].strip()) for x in rows]
            self._pause_at(self._pauses())
        except UserError:
            raise
        except (ValueError, IndexError, OverflowError) as error:
            raise self._broken(f"a line of it is damaged ({error})") from error

    def _broken(self, cause: str) -> UserError:
        return UserError(
            f"{self.path} is not a readable Persyst layout: {cause}. Export it again, or leave "
            "it out with source.skip."
        )

    def _pairs(self, section: str) -> list[tuple[str, str]]:
        lines = (line.partition("=") for line in self._layout.get(section, []))
        return [(key.strip(), value.strip()) for key, _, value in lines]

    def _number(self, key: str, default: str = "") -> float:
        text = self._info.get(key.lower()) or default
        with suppress(ValueError):
            if np.isfinite(value := float(text.replace(",", "."))):
                return value
        raise self._broken(f'its {key} is "{text}"' if text else f"it has no {key}")

    def _find_samples(self) -> None:
        if (kind := self._info.get("filetype") or "Interleaved").lower() != "interleaved":
            raise self._broken(f"its FileType is {kind}, so its samples are in another format")
        named = self._info.get("file", "")
        if not (samples := beside(self.path, named, f"{self.path.stem}.dat")):
            raise self._broken(f"the file of its samples, {named or '.dat'}, is not beside it")
        if samples != beside(self.path, named):
            self.notes += (f'{self.path.name} lacks "{named}", so {samples.name} is read.',)
        count, self._rate_hz = int(self._number("WaveformCount")), self._number("SamplingRate")
        self._samples, self._gain_uv = samples, self._number("Calibration")
        self._offset = int(self._number("HeaderLength", "0"))
        if (code := int(self._number("DataType"))) not in _SAMPLE_TYPES:
            raise self._broken(f"its DataType is {code}, and not 0 or 7")
        if not (0 < count <= MAX_CHANNELS and self._rate_hz > 0 and self._offset >= 0):
            raise self._broken("its WaveformCount, SamplingRate or HeaderLength is out of range")
        self._type = _SAMPLE_TYPES[code]
        length = (samples.stat().st_size - self._offset) // (count * self._type.itemsize)
        if length < 1:
            raise self._broken(f"{samples.name} holds no samples")
        self._shape, self.duration_s = (length, count), length / self._rate_hz
        self.rates_hz = (self._rate_hz,) * count

    def _name_rows(self) -> None:
        """The map gives each label its place among the samples, counted from 1."""
        pairs, count = self._pairs("channelmap"), len(self.rates_hz)
        places = [int(place) for _, place in pairs]
        if sorted(places) != list(range(count)):  # some exporters count from 0
            places = [place - 1 for place in places]
        if not places or len(set(places) & set(range(count))) != len(places):
            raise self._broken(f"its ChannelMap does not number channels from 1 to {count}")
        labels = {
            i: x.upper().partition("-REF")[0] for (x, _), i in zip(pairs, places, strict=True)
        }
        unmapped = ("the ChannelMap does not name it", True)
        faults = tuple(SOUND if row in labels else unmapped for row in range(count))
        self.use(name_rows(tuple(labels.get(i, f"signal {i + 1}") for i in range(count)), faults))
        self._is_plain = places == list(range(count)) and not self._offset

    def _start(self) -> datetime | None:
        patient = {key.lower(): value for key, value in self._pairs("patient")}
        text = f"{patient.get('testdate', '')} {patient.get('testtime', '')}".strip()
        for day, hour in product(_DATES, _TIMES):
            with suppress(ValueError):
                return datetime.strptime(text, f"{day} {hour}")
        if text:
            self.notes += (f'{self.path.name}: "{text}" is no TestDate and TestTime that we know.',)
        return None

    def _pauses(self) -> list[Pause]:
        """Each line gives a sample and its time in seconds from the first midnight."""
        lines = self._pairs("sampletimes")
        times = sorted((float(at) / self._rate_hz, float(time_s)) for at, time_s in lines)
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

    def read(self, rows: Sequence[int], start: int, stop: int) -> np.ndarray:
        samples = np.memmap(self._samples, self._type, "r", self._offset, self._shape)
        microvolts = samples[start:stop, list(rows)].T * self._gain_uv
        return np.ascontiguousarray(microvolts, np.float32)

    def annotations(self) -> list[Annotation]:
        return list(self._comments)

    def parts(self) -> list[Path]:
        """Stored work is keyed by these, in order. That of a layout which MNE misread is stale."""
        return [self.path, self._samples] if self._is_plain else [self._samples, self.path]
