"""Frames of whole recordings, computed once and memory-mapped."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import xxhash

from seizure_lightning.errors import UserError, listing
from seizure_lightning.features.extractor import Extractor
from seizure_lightning.features.frames import rejected_among
from seizure_lightning.features.smoothing import Smoother
from seizure_lightning.files.atomic import atomic, locked, read_record, remove_scratch, write_json
from seizure_lightning.files.identity import checksum, class_identity, digest, fingerprint
from seizure_lightning.sources import Source
from seizure_lightning.timeline import Recording

FORMAT = 1
_OPEN_MAPS = 200
"""Each map holds a file descriptor, and some systems allow only 256."""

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
    """Likewise, of frames in which every channel is flat."""
    notes: list[str]
    version: tuple[int, ...]
    """Changes whenever the file is written or replaced."""
    rejected: list[list[int]] = field(default_factory=list)
    """Those of the broken frames that are beyond `preprocess.reject_uv`."""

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
    """Keyed by each file's identity, the channels and the frame settings, and by nothing else."""

    def __init__(
        self, folder: Path, source: Source, extractor: Extractor, channels: Sequence[str]
    ) -> None:
        self.folder = folder / "frames"
        self.source, self.extractor, self.channels = source, extractor, tuple(channels)
        self._keys: dict[tuple[Path, float], str] = {}

    def key(self, recording: Recording) -> str:
        place = (recording.path, recording.skip_s)
        if place not in self._keys:
            self._keys[place] = digest(
                FORMAT,
                [fingerprint(path) for path in self.extractor.files(self.source, recording)],
                (recording.skip_s, recording.duration_s, recording.channels, self.channels),
                (class_identity(type(self.extractor)), self.extractor.identity(self.channels)),
                *filter(None, [recording.assumed_unit]),
            )
        return self._keys[place]

    def size_bytes(self, recordings: Sequence[Recording], only_missing: bool = False) -> int:
        if not recordings:
            return 0
        width = len(self.channels) * self.extractor.n_features(recordings[0])
        frames = sum(
            self.extractor.grid(recording).count(recording.duration_s)
            for recording in recordings
            if not (only_missing and self._path(recording).exists())
        )
        return frames * width * np.dtype(self.extractor.dtype).itemsize

    def entry(self, recording: Recording) -> Entry:
        """The recording's frames, computed first if they are missing or damaged."""
        path = self._path(recording)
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
        names = ("dtype", "broken", "dropped_out", "rejected", "notes")
        kept = {name: record[name] for name in names if name in record}
        return Entry(path, tuple(record["shape"]), version=state, **kept)

    def _build(self, recording: Recording, path: Path) -> None:
        content = xxhash.xxh3_64()
        broken, dropped_out, rejected = [], [], []
        flat_frames = np.zeros(len(self.channels), int)
        smooth = Smoother(self.extractor.smooth_s, self.extractor.grid(recording))
        with atomic(path) as scratch, scratch.open("wb") as file:
            for block in self.extractor.blocks(self.source, recording, self.channels):
                values = smooth(block).values
                content.update(values.data)
                file.write(values.data)
                rejected.append(rejected_among(block))
                broken.append(block.broken)
                dropped_out.append(block.dropped_out)
                flat_frames += block.flat.sum(axis=0) - dropped_out[-1].sum()
        record: dict[str, Any] = {
            "format": FORMAT,
            "shape": [sum(map(len, broken)), *block.values.shape[1:]],
            "dtype": self.extractor.dtype,
            "checksum": content.hexdigest(),
            "broken": _runs(np.concatenate(broken)),
            "dropped_out": _runs(np.concatenate(dropped_out)),
        }
        if runs := _runs(np.concatenate(rejected)):
            record["rejected"] = runs
        record["notes"] = self._notes(recording, record, flat_frames)
        write_json(path.with_suffix(".json"), record | {"seal": digest(record)})

    def _notes(self, recording: Recording, record: dict[str, Any], flat: np.ndarray) -> list[str]:
        hop_s, name = self.extractor.grid(recording).hop_s, recording.path.name
        lost = {
            key: sum(stop - first for first, stop in record.get(key, ()))
            for key in ("broken", "dropped_out", "rejected")
        }
        faults = {
            "has NaN or infinite values": lost["broken"] - lost["rejected"],
            "is flat in all channels": lost["dropped_out"],
            "goes beyond preprocess.reject_uv": lost["rejected"],
        }
        notes = [
            f"{name} {fault} for {hop_s * frames:g} s. Windows there are left out."
            for fault, frames in faults.items()
            if frames
        ]
        often = flat > 0.1 * record["shape"][0]
        if dead := [
            channel for channel, is_dead in zip(self.channels, often, strict=True) if is_dead
        ]:
            notes.append(
                f"{name} is flat in {listing(dead)} for over a tenth of its time. It is used as "
                "it is; source.channels can leave that channel out."
            )
        return notes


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


def _runs(mask: np.ndarray) -> list[list[int]]:
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).tolist()
