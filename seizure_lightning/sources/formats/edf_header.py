"""The header of an EDF or BDF file.

MNE's reader hides what a timeline needs: gaps, fractions of a second and truncation.
"""

import math
import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from seizure_lightning.errors import UserError
from seizure_lightning.files.text import decode
from seizure_lightning.sources.formats.signal_file import MAX_CHANNELS
from seizure_lightning.sources.formats.units import Unit, read_unit

_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filter": 80,
    "samples per record": 8,
}


@dataclass(frozen=True)
class EdfSignal:
    label: str
    samples: int
    """In each record."""
    first: int
    """Where its samples begin in each record."""
    gain_uv: float
    """Microvolts for each digital step; 0 if the signal has an empty range."""
    offset_uv: float
    unit: Unit

    @property
    def is_annotations(self) -> bool:
        return self.label.upper().endswith("DF ANNOTATIONS")


@dataclass(frozen=True)
class EdfHeader:
    start: datetime | None
    signals: tuple[EdfSignal, ...]
    sample_bytes: int
    record_s: float
    records: int
    """Whole records that the file holds and the header admits."""
    promised_records: int
    discontinuous: bool
    spare_records: int
    """Whole records beyond those that the header admits."""
    date_withheld: bool

    @property
    def size(self) -> int:
        return 256 * (len(self.signals) + 1)

    @property
    def record_bytes(self) -> int:
        return self.sample_bytes * sum(signal.samples for signal in self.signals)


def broken(path: Path, cause: str) -> UserError:
    return UserError(
        f"{path} is not a readable EDF or BDF file: {cause}. "
        "Fetch or export it again, or leave it out with source.skip."
    )


def read_header(path: Path, assumed_unit: str | None = None) -> EdfHeader:
    with path.open("rb") as file:
        fixed = file.read(256)
        if len(fixed) < 256 or not fixed.startswith((b"0", b"\xffBIOSEMI")):
            raise broken(path, "it does not begin with such a header")
        count = int(_number(path, "signal count", fixed[252:256]))
        if not 0 < count <= MAX_CHANNELS:
            raise broken(path, f"it claims {count} signals, and the limit is {MAX_CHANNELS}")
        block = file.read(256 * count)
    if len(block) < 256 * count:
        raise broken(path, "it ends inside its header")
    signals = _signals(path, block, count, assumed_unit)
    sample_bytes = 3 if fixed[0] == 0xFF else 2
    record_bytes = sample_bytes * sum(signal.samples for signal in signals)
    held = (path.stat().st_size - 256 * (count + 1)) // max(record_bytes, 1)
    promised = int(_number(path, "record count", fixed[236:244]))
    promised = held if promised < 0 else promised  # -1 is left by a recorder that never finished
    if min(held, promised) < 1 or not record_bytes:
        raise broken(path, "it holds no whole data record")
    return EdfHeader(
        start=_start(fixed),
        signals=signals,
        sample_bytes=sample_bytes,
        record_s=_number(path, "record duration", fixed[244:252]),
        records=min(held, promised),
        promised_records=promised,
        discontinuous=fixed[193:197] == b"DF+D",
        spare_records=max(held - promised, 0),
        date_withheld=fixed[88:].startswith(b"Startdate X"),
    )


def _signals(
    path: Path, block: bytes, count: int, assumed_unit: str | None
) -> tuple[EdfSignal, ...]:
    columns, at = {}, 0
    for field, width in _SIGNAL_FIELDS.items():
        columns[field] = [block[at + i * width : at + (i + 1) * width] for i in range(count)]
        at += count * width
    signals, first = [], 0
    for row in range(count):
        samples = int(_number(path, "samples per record", columns["samples per record"][row]))
        if not 0 <= samples < 10**8:
            raise broken(path, f"signal {row + 1} claims {samples} samples per record")
        low, high, digital_low, digital_high = (
            _number(path, field, columns[field][row].strip() or b"0")
            for field in _SIGNAL_FIELDS
            if field.endswith("mum")
        )
        unit = read_unit(_text(columns["unit"][row]), assumed_unit)
        step = (high - low) / (digital_high - digital_low) if digital_high != digital_low else 0.0
        offset = low - digital_low * step
        label = _text(columns["label"][row])
        gain_uv, offset_uv = step * unit.microvolts, offset * unit.microvolts
        signals.append(EdfSignal(label, samples, first, gain_uv, offset_uv, unit))
        first += samples
    return tuple(signals)


def _text(field: bytes) -> str:
    return decode(field.replace(b"\0", b" ").lstrip(b"\xff\xfe")).strip()


def _number(path: Path, name: str, field: bytes) -> float:
    try:
        value = float(_text(field).replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e12:
        raise broken(path, f'its {name} is "{_text(field)}"')
    return value


def _start(fixed: bytes) -> datetime | None:
    full_year = re.match(rb"Startdate \d\d-[A-Za-z]{3}-(\d{4})", fixed[88:168])
    try:
        day, month, hour, minute, second = (
            int(fixed[i : i + 2]) for i in (168, 171, 176, 179, 182)
        )
        # Without EDF+'s four digits, the standard reads a year as 1985 to 2084.
        year = int(full_year[1]) if full_year else 1985 + (int(fixed[174:176]) - 85) % 100
        return datetime(year, month, day, hour, minute, second) if 1 < year < 9999 else None
    except ValueError:
        return None
