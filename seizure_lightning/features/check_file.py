"""A recording's signal check, as the cache keeps it."""

from base64 import b64decode, b64encode
from pathlib import Path

import numpy as np
import xxhash

from seizure_lightning.evaluation.findings import Finding
from seizure_lightning.features.check import Checked
from seizure_lightning.files.atomic import read_record, write_json
from seizure_lightning.files.identity import digest


def write_checked(path: Path, checked: Checked, version: int) -> None:
    """Levels are kept as float16 logarithms, which is within a percent in any unit."""
    with np.errstate(divide="ignore"):
        levels = b64encode(np.log(checked.levels).astype("<f2").tobytes()).decode()
    record = {
        **vars(checked),
        "format": version,
        "findings": [vars(each) for each in checked.findings],
        "levels": checked.levels.shape,
    }
    write_json(path, record | {"seal": _seal(record, levels), "log_levels": levels})


def read_checked(path: Path) -> Checked | None:
    """None if it is missing or damaged."""
    record = read_record(path) or {}
    seal, levels = record.pop("seal", None), str(record.pop("log_levels", ""))
    if seal != _seal(record, levels):
        return None
    logarithms = np.frombuffer(b64decode(levels), "<f2").reshape(record["levels"])
    return Checked(
        tuple(map(Finding.of, record["findings"])),
        tuple(record["channels"]),
        tuple(record["rates_hz"]),
        np.exp(logarithms, dtype=np.float32),
        record["cell_s"],
    )


def _seal(record: object, levels: str) -> str:
    return digest(record, xxhash.xxh3_64_hexdigest(levels.encode(errors="replace")))
