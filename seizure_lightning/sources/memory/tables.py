"""pandas' tables of features, with a time index, as a source."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

import numpy as np
import xxhash

from seizure_lightning.errors import UserError, listing
from seizure_lightning.files.identity import digest, file_name
from seizure_lightning.sources.formats.signal_file import MAX_CHANNELS
from seizure_lightning.sources.memory.base import Given, Index, InMemory, Piece, by_patient
from seizure_lightning.sources.memory.rows import row_times, stretches
from seizure_lightning.sources.memory.seizures import listed, on_the_clock
from seizure_lightning.timeline import Item, Patient, Recording, Seizure

if TYPE_CHECKING:
    import pandas as pd


def from_dataframe(
    tables: Mapping[str, "pd.DataFrame | Sequence[pd.DataFrame]"],
    seizures: Mapping[str, Any] | None = None,
    *,
    frame_s: float | None = None,
    simulated: bool = False,
    **settings: Any,
) -> "TableData":
    """A source of features in memory. An experiment copies them to its cache.

    Args:
        tables: Each patient's features. A row is a frame, and the index is its start, in seconds
            or as timestamps. Rows may be missing. Each column is a channel of that name, and
            columns with two levels are (channel, feature).
        seizures: Each patient's (onset, offset) pairs, on the index's clock. Beside timestamps,
            seconds count from the first row. By default they come from `table.attrs["seizures"]`.
        frame_s: The time from one row to the next; by default the usual step of the index.
        simulated: Say in every output that the features are simulated.
        settings: Keys of `source`, such as `channels` or `ordered`.
    """
    given = _Tables(tables, seizures, frame_s, simulated)
    source = TableData.of(given, settings)
    index, _ = given.read()
    for name, own in index["patients"].items():
        _seizures(name, own, source.max_seizure_min)
    return source


@dataclass(kw_only=True)
class TableData(InMemory):
    """Features that `sources.from_dataframe` was given.

    Args:
        ordered: False if the time between unbroken stretches of rows is nominal.
        max_seizure_min: A longer seizure is refused as a typing error.
    """

    ordered: bool = True
    max_seizure_min: float = 60.0

    holds_features = True

    def describe(self, patient_id: str) -> Patient:
        own = self.index["patients"][patient_id]
        seizures, notes = _seizures(patient_id, own, self.max_seizure_min)
        recordings = tuple(replace(x, path=self.folder / x.path) for x in _recordings(own))
        features = [f"Each channel has the features {listing(own['features'], 999)}."]
        return Patient(
            patient_id,
            recordings,
            tuple(seizures),
            ordered=self.ordered,
            notes=(*notes, *features * bool(own["features"])),
            account=(Item("files", patient_id, True, "it is a table in memory"),),
            start=_start(own) if self.ordered else None,
        )


def _start(own: Index) -> datetime | None:
    """In its zone, so that the time of day stays right when the clocks change."""
    start = datetime.fromisoformat(own["start"]) if own["start"] else None
    return start.astimezone(ZoneInfo(own["zone"])) if start and own["zone"] else start


def _recordings(own: Index) -> list[Recording]:
    frame_s, channels = own["frame_s"], tuple(own["channels"])
    return [
        Recording(Path(name), start_s, rows * frame_s, 1 / frame_s, channels)
        for name, start_s, rows in own["stretches"]
    ]


def _seizures(patient_id: str, own: Index, longest_min: float) -> tuple[list[Seizure], list[str]]:
    def seconds_of(date: datetime, place: str) -> float:
        if own["start"] is None:
            raise UserError(f"{place} has a date, and the index has seconds. Use one for both.")
        start = datetime.fromisoformat(own["start"])
        if (start.tzinfo is None) != (date.tzinfo is None):
            raise UserError(
                f"{place} is at {date}, and the index starts at {start}: only one has a time "
                "zone. Give both a zone with tz_localize, or neither."
            )
        return (date - start).total_seconds()

    spans = [each.span for each in _recordings(own)]
    return on_the_clock(patient_id, own["seizures"], seconds_of, spans, 60 * longest_min)


@dataclass(frozen=True)
class _Tables(Given):
    tables: Any
    seizures: Any
    frame_s: float | None
    simulated: bool

    def read(self) -> tuple[Index, list[Piece]]:
        import pandas as pd

        tables = by_patient(self.tables, pd.DataFrame, "from_dataframe")
        seizures = {
            name: [pair for x in own for pair in x.attrs.get("seizures", ())]
            for name, own in tables.items()
            if any("seizures" in x.attrs for x in own)
        }
        seizures = listed(seizures, tables, "from_dataframe")
        seizures |= listed({} if self.seizures is None else self.seizures, tables, "from_dataframe")
        if unlisted := [name for name in tables if name not in seizures]:
            raise UserError(
                f"from_dataframe: {listing(unlisted)} has no seizures, and a table has no "
                f'annotations. Give seizures={{"{unlisted[0]}": [(onset, offset), ...]}}.'
            )
        patients, pieces = {}, []
        for name, own in tables.items():
            described, theirs = _patient(name, own, self.frame_s)
            patients[name] = described | {"seizures": seizures[name]}
            pieces += theirs
        return {"patients": patients, "simulated": self.simulated}, pieces


def _patient(
    name: str, tables: Sequence["pd.DataFrame"], frame_s: float | None
) -> tuple[Index, list[Piece]]:
    whose = f"from_dataframe: {name}"
    channels, features = _layout(tables[0].columns, whose)
    times = row_times([table.index for table in tables], frame_s, whose)
    pieces, placed = list[Piece](), []
    for table, times_s in zip(tables, times.seconds, strict=True):
        values = _values(table, channels, features, whose)
        for rows in stretches(times_s, times.frame_s):
            file = f"{file_name(name)}_{len(pieces) + 1}.npy"
            content = digest(file, values[rows].shape, xxhash.xxh3_128_hexdigest(values[rows].data))
            write = partial(np.save, arr=values[rows])
            pieces.append(Piece(f"{content}/{file}", values[rows].nbytes, write))
            placed.append([pieces[-1].name, float(times_s[rows.start]), len(values[rows])])
    described = {"channels": channels, "features": features, "stretches": placed}
    return described | {"frame_s": times.frame_s, "start": times.start, "zone": times.zone}, pieces


def _labels(columns: "pd.Index") -> list[tuple[str, str]]:
    """Each column's channel and feature."""
    if columns.nlevels == 1:
        return [(str(column), "") for column in columns]
    return [(str(first), " ".join(map(str, rest))) for first, *rest in columns]


def _layout(columns: "pd.Index", whose: str) -> tuple[list[str], list[str]]:
    labels = _labels(columns)
    channels, features = (list(dict.fromkeys(x[level] for x in labels)) for level in (0, 1))
    if len(set(labels)) < len(labels) or not labels or not all(channels):
        raise UserError(f"{whose} needs columns, each with a name of its own. Rename them.")
    if len(labels) != len(channels) * len(features):
        raise UserError(
            f"{whose} has channels with different features. Give each the same, or join the "
            "columns' two levels into one."
        )
    if len(channels) > MAX_CHANNELS:
        raise UserError(
            f"{whose} has shape (..., {len(channels)}), and the limit is {MAX_CHANNELS} columns. "
            "Give a row for each time, or columns with two levels: (channel, feature)."
        )
    return channels, features if columns.nlevels > 1 else []


def _values(
    table: "pd.DataFrame", channels: list[str], features: list[str], whose: str
) -> np.ndarray:
    """Frame by channel by feature, whatever the order of this table's columns."""
    wanted = [(channel, feature) for channel in channels for feature in features or [""]]
    if sorted(labels := _labels(table.columns)) != sorted(wanted):
        odd = listing(" ".join(x).strip() for x in sorted({*labels} ^ {*wanted}))
        raise UserError(f"{whose}'s tables differ in their columns ({odd}). Give each the same.")
    if texts := [name for name, kind in table.dtypes.items() if kind.kind not in "biuf"]:
        raise UserError(
            f"{whose} has columns that are not numbers: {listing(texts)}. Make the time the "
            "index with set_index, and drop the others."
        )
    with np.errstate(over="ignore"):
        values = table.to_numpy(np.float32, na_value=np.nan)
    if len(bad := np.argwhere(~np.isfinite(values))):
        row, column = bad[0]
        raise UserError(
            f"{whose} has {len(bad)} values that are NaN or infinite, the first in the column "
            f"{table.columns[column]} at {table.index[row]}. Fill them in, or drop those rows with "
            "dropna: gaps are allowed."
        )
    position = {label: index for index, label in enumerate(labels)}
    ordered = np.ascontiguousarray(values[:, [position[label] for label in wanted]])
    return ordered.reshape(len(table), len(channels), -1)
