"""One reader for each kind of recording file."""

from seizure_lightning.sources.formats.opening import find_recordings, open_file

__all__ = ["find_recordings", "open_file"]
