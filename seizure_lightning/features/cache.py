"""Frames of whole recordings, computed once and memory-mapped."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property, lru_cache
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
import xxhash

from seizure_lightning.errors import UserError
from seizure_lightning.features.check import Checked
from seizure_lightning.features.check_file import read_checked, write_checked
from seizure_lightning.features.extractor import Extractor, SignalExtractor
from seizure_lightning.features.frames import beyond_float16, rejected_among
from seizure_lightning.features.holds import runs
from seizure_lightning.features.smoothing import Smoother
from seizure_lightning.files.atomic import atomic, locked, read_record, remove_scratch, write_json
from seizure_lightning.files.claims import claim
from seizure_lightning.files.code import code_identity, is_ours
from seizure_lightning.files.identity import checksum, digest, fingerprint
from seizure_lightning.sources import Source
from seizure_lightning.timeline import Recording
from seizure_lightning.wording import signal as wording

FORMAT = 2
_OPEN_MAPS = 200
"""Each map holds a file descriptor, and some systems allow only 256."""
_COMPARED_VALUES, _COMPARED_FRAMES = 2**21, 64
_CHOOSING = ("patients", "skip")
"""The settings of a source that only say which files are read."""

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Entry:
    """One recording's frames."""

    path: Path
    shape: tuple[int, ...]
    dtype: str
    broken: list[list[int]]
    """[first, stop] of each run of frames with NaN or infinite samples, or rejected."""
    dropped_out: list[list[int]]
    """Likewise, of frames that a drop-out touches."""
    notes: list[str]
    version: tuple[int, ...]
    """Changes whenever the file is written or replaced."""
    rejected: list[list[int]] = field(default_factory=list)
    """Those of the broken frames that are beyond `preprocess.reject_uv`."""
    newly_spoilt: bool = False
    """Some drop-out fills no whole frame, so releases up to 0.2 did not see it."""
    was_float16: bool = False

    @cached_property
    def revised(self) -> bool:
        """True if releases up to 0.2 gave a model other frames, in more than their rounding."""
        step = max(_COMPARED_VALUES // prod(self.shape[1:]), _COMPARED_FRAMES)
        pieces = (self.frames[at : at + step] for at in range(0, self.shape[0], step))
        return self.newly_spoilt or (self.was_float16 and any(map(beyond_float16, pieces)))

    @property
    def frames(self) -> np.ndarray:
        return _map(self.path, self.shape, self.dtype, self.version)


@lru_cache(maxsize=_OPEN_MAPS)
def _map(path: Path, shape: tuple[int, ...], dtype: str, version: tuple[int, ...]) -> np.ndarray:
    return np.asarray(np.memmap(path, dtype, "r", shape=shape))


@lru_cache(maxsize=100_000)
def _checksum(path: Path, *state: int) -> str | None:
    """Each process reads an entry through once, and again only if the file has changed."""
    return checksum(path)


class FrameCache:
    """Keyed by each file's identity, its reader, the channels and the frame settings."""

    def __init__(
        self, folder: Path, source: Source, extractor: Extractor, channels: Sequence[str]
    ) -> None:
        self.folder = folder / "frames"
        self.source, self.extractor, self.channels = source, extractor, tuple(channels)
        self._reads: dict[tuple[Path, float], str] = {}

    def key(self, recording: Recording) -> str:
        return digest(self._read(recording), self._settings)

    def _read(self, recording: Recording) -> str:
        """All that decides the samples."""
        place = (recording.path, recording.skip_s)
        if place not in self._reads:
            self._reads[place] = digest(
                FORMAT,
                [fingerprint(path) for path in self.extractor.files(self.source, recording)],
                (recording.skip_s, recording.duration_s, recording.channels),
                (recording.rate_hz, recording.assumed_unit, self.channels, self._reader),
            )
        return self._reads[place]

    @cached_property
    def _settings(self) -> str:
        return digest(code_identity(type(self.extractor)), self.extractor.identity(self.channels))

    @cached_property
    def _reader(self) -> object:
        """A user's own source may change the samples as it opens a file."""
        kind = type(self.source)
        if is_ours(kind):
            return None
        names = [each.name for each in fields(kind) if each.name not in _CHOOSING]
        own = {name: getattr(self.source, name) for name in names}
        return code_identity(kind), code_identity(own)

    def size_bytes(self, recordings: Sequence[Recording], only_missing: bool = False) -> int:
        if not recordings:
            return 0
        width = len(self.channels) * self.extractor.width(recordings[0], len(self.channels))
        frames = sum(
            self.extractor.grid(recording).count(recording.duration_s)
            for recording in recordings
            if not (only_missing and self._path(recording).exists())
        )
        return frames * width * np.dtype(self.extractor.dtype).itemsize

    def entry(self, recording: Recording) -> Entry:
        """The recording's frames, computed first if they are missing or damaged."""
        path = self._path(recording)
        claim(path)
        if entry := self._sound(path):
            return entry
        with locked(path.with_suffix(".lock")):
            if not self._sound(path):
                if path.exists() and path.with_suffix(".json").exists():
                    log.warning(
                        "The cached frames of %s are damaged: redoing them.", recording.path
                    )
                remove_scratch(self.folder, path.stem)
                _remove(path)
                self._build(recording, path)
        if entry := self._sound(path):
            return entry
        raise UserError(f"{path} does not hold what was written to it. Put cache on another disk.")

    def checked(self, recording: Recording) -> Checked:
        """The check of the recording's signal. Where no frames were made, it is made alone."""
        path = self._check_path(recording)
        claim(path)
        if (checked := read_checked(path)) is None:
            _, check = self.extractor.checked_blocks(self.source, recording, self.channels)
            write_checked(path, check.finish(), FORMAT)
            checked = read_checked(path)
        if checked is None:
            raise UserError(f"{path} lacks what was written to it. Put cache on another disk.")
        return checked

    def _check_path(self, recording: Recording) -> Path:
        """All extractors of samples share a recording's check."""
        is_shared = isinstance(self.extractor, SignalExtractor)
        how = self.extractor.inputs(self.channels) if is_shared else type(self.extractor).__name__
        return self.folder / f"{digest(self._read(recording), 'check', how)}.json"

    def _path(self, recording: Recording) -> Path:
        return self.folder / f"{self.key(recording)}.frames"

    def _sound(self, path: Path) -> Entry | None:
        record = read_record(path.with_suffix(".json"))
        if not record or record.pop("seal", None) != digest(record) or not path.exists():
            return None
        status = path.stat()
        # Some file systems have no inodes, and on Windows ctime is the time of creation.
        state = (status.st_ino, status.st_size, status.st_ctime_ns, status.st_mtime_ns)
        if _checksum(path, *state) != record["checksum"]:
            return None
        names = (
            "dtype",
            "broken",
            "dropped_out",
            "rejected",
            "notes",
            "newly_spoilt",
            "was_float16",
        )
        kept = {name: record[name] for name in names if name in record}
        return Entry(path, tuple(record["shape"]), version=state, **kept)

    def _build(self, recording: Recording, path: Path) -> None:
        content, extractor = xxhash.xxh3_64(), self.extractor
        masks: dict[str, list[np.ndarray]] = {"broken": [], "dropped_out": [], "rejected": []}
        smooth = Smoother(extractor.smooth_s, extractor.grid(recording))
        blocks, check = extractor.checked_blocks(self.source, recording, self.channels)
        with atomic(path) as scratch, scratch.open("wb") as file:
            for block in blocks:
                values = np.ascontiguousarray(smooth(block).values, extractor.dtype)
                content.update(values.data)
                file.write(values.data)
                masks["broken"].append(block.broken)
                masks["dropped_out"].append(block.dropped_out)
                masks["rejected"].append(rejected_among(block))
        checked = check.finish()
        claim(check_path := self._check_path(recording))
        write_checked(check_path, checked, FORMAT)
        lost = {name: np.concatenate(parts) for name, parts in masks.items()}
        record: dict[str, Any] = {
            "format": FORMAT,
            "shape": [len(lost["broken"]), *values.shape[1:]],
            "dtype": extractor.dtype,
            "checksum": content.hexdigest(),
            **{name: runs(mask).tolist() for name, mask in lost.items()},
            "notes": self._notes(recording, checked, lost),
            "newly_spoilt": check.newly_spoilt,
            "was_float16": extractor.was_float16,
        }
        write_json(path.with_suffix(".json"), record | {"seal": digest(record)})

    def _notes(
        self, recording: Recording, checked: Checked, lost: dict[str, np.ndarray]
    ) -> list[str]:
        """What the check found, and the frames that were lost although it found nothing."""
        hop_s, kinds = self.extractor.grid(recording).hop_s, {x.kind for x in checked.findings}
        faults = {
            "has NaN or infinite values": ("missing", lost["broken"] & ~lost["rejected"]),
            "is flat in all channels": ("dropout", lost["dropped_out"]),
            "goes beyond preprocess.reject_uv": ("", lost["rejected"]),
        }
        return wording.notes(checked.findings) + [
            f"{recording.path.name} {fault} for {hop_s * frames.sum():g} s. "
            "Windows there are left out."
            for fault, (kind, frames) in faults.items()
            if frames.any() and kind not in kinds
        ]


def _remove(path: Path) -> None:
    """Windows lets no file be removed or replaced while it is mapped."""
    if path.exists():
        _map.cache_clear()
        try:
            path.unlink()
        except PermissionError as error:
            raise UserError(
                f"{path} must be made again, but is in use or read-only. Stop other runs that use "
                "this cache, or set cache to another folder."
            ) from error
