"""The cache entries of a patient's recordings, looked up once for all the folds that share them."""

from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from seizure_lightning import progress
from seizure_lightning.features.cache import Entry, FrameCache
from seizure_lightning.files.claims import claim
from seizure_lightning.timeline import Patient, Recording

if TYPE_CHECKING:
    from seizure_lightning.data.datamodule import SeizureDataModule

_Known = dict[tuple[Path, float, float], tuple[object, Entry]]
_recent: deque[tuple[Patient, object, _Known]] = deque(maxlen=8)


def entries_of(recordings: Sequence[Recording], cache: FrameCache, patient: Patient) -> list[Entry]:
    """An entry is asked for again only if its file or its recording's has changed."""
    known, entries = _known(cache, patient), []
    for index, recording in enumerate(recordings):
        key = (recording.path, recording.skip_s, recording.duration_s)
        state, entry = known.get(key, (None, None))
        if entry:
            claim(entry.path)
        if entry is None or state is None or state != _state(recording.path, entry.path):
            progress.say(f"frames {index + 1}/{len(recordings)}")
            entry = cache.entry(recording)
            known[key] = (_state(recording.path, entry.path), entry)
        entries.append(entry)
    return entries


def revised_files(data: "SeizureDataModule") -> list[str]:
    """The files of which releases up to 0.2 gave this fold's model other frames than today's."""
    pairs = zip(data._used, data._entries, strict=True)
    return list(dict.fromkeys(recording.path.name for recording, entry in pairs if entry.revised))


def _known(cache: FrameCache, patient: Patient) -> _Known:
    settings = (cache.folder, cache.source, cache.extractor, cache.channels)
    for whose, under, known in _recent:
        if whose is patient and under == settings:
            return known
    _recent.append((patient, settings, {}))
    return _recent[-1][2]


def _state(*paths: Path) -> object:
    try:
        return [(x.st_ino, x.st_size, x.st_mtime_ns, x.st_ctime_ns) for x in map(Path.stat, paths)]
    except OSError:
        return None
