"""Short, stable names for settings, files and users' words."""

import hashlib
import json
import re
import sys
from pathlib import Path

import xxhash

_PROBES, _PROBE_BYTES = 32, 2048
_GOLDEN = 0.6180339887
"""Even spacing would land on the same channel of every record."""
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_ON_WINDOWS = sys.platform == "win32"


def digest(*parts: object) -> str:
    """Twelve hex digits that depend only on the JSON value of `parts`."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:12]


def seed_from(*parts: object) -> int:
    return int(digest(*parts)[:7], 16)


def checksum(path: Path) -> str | None:
    """A hash of the whole file, or None if there is no such file."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, xxhash.xxh3_64).hexdigest()
    except FileNotFoundError:
        return None


def fingerprint(path: Path) -> str:
    """The identity of a file too large to hash: its name, size, date and scattered bytes."""
    status = path.stat()
    probes = xxhash.xxh3_64()
    with path.open("rb", buffering=0) as file:
        for probe in range(_PROBES):
            file.seek(int(status.st_size * (probe * _GOLDEN % 1)))
            probes.update(file.read(_PROBE_BYTES))
    return digest(path.name, status.st_size, status.st_mtime_ns, probes.hexdigest())


def file_name(text: str) -> str:
    """`text` as one harmless path component. A changed name gets a digest, to stay unique."""
    safe = re.sub(r"[^\w.+-]+", "_", text).strip("._").lstrip("-")[:48]
    if _ON_WINDOWS and _DEVICE.fullmatch(safe):  # elsewhere, stored folders may have such names
        safe = f"_{safe}"
    return text if safe == text and text else f"{safe or 'unnamed'}_{digest(text)[:6]}"


def class_identity(kind: type) -> list[str | None]:
    """How releases 0.1 and 0.2 knew a class. Today's keys use `code.code_identity`."""
    if kind.__module__.startswith("seizure_lightning."):
        return [kind.__qualname__]
    file = getattr(sys.modules.get(kind.__module__), "__file__", None)
    return [kind.__module__, kind.__qualname__, checksum(Path(file)) if file else None]
