"""MNE's Raw objects as a source."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xxhash

from seizure_lightning.errors import UserError
from seizure_lightning.files.identity import digest, file_name
from seizure_lightning.files.zones import instants
from seizure_lightning.sources.base import MARKER
from seizure_lightning.sources.clock.placing import Clock
from seizure_lightning.sources.clock.time_of_day import known_start
from seizure_lightning.sources.datasets.clinical import Clinical
from seizure_lightning.sources.memory.base import Given, Index, InMemory, Piece, by_patient
from seizure_lightning.sources.memory.seizures import listed, on_the_clock
from seizure_lightning.timeline import Patient

if TYPE_CHECKING:
    from mne.io import BaseRaw

_READ_VALUES, _LOADED_VALUES = 2**22, 2**28


def from_mne(
    raws: Mapping[str, "BaseRaw | Sequence[BaseRaw]"],
    seizures: Mapping[str, Any] | None = None,
    *,
    simulated: bool = False,
    **settings: Any,
) -> "MneData":
    """A source of recordings in memory. An experiment copies them to its cache.

    Args:
        raws: Each patient's recordings, in volts as MNE has them. `info["meas_date"]` places
            several on one clock.
        seizures: Each patient's (onset, offset) pairs: seconds from the first sample of the
            earliest recording, or timestamps. Without a list, a patient's annotations are read.
        simulated: Say in every output that the EEG is simulated.
        settings: Keys of `source`, such as `channels` or `onset_marks`. `timezone` says that
            `meas_date` shows that zone's clock, as it does after reading an EDF file.
    """
    given = _Raws(raws, seizures, simulated)
    given.checked()
    return MneData.of(given, settings)


@dataclass(kw_only=True)
class MneData(InMemory, Clinical):
    """Recordings that `sources.from_mne` was given."""

    def describe(self, patient_id: str) -> Patient:
        own = self.index["patients"][patient_id]
        files = self.open_all(self.folder / name for name in own["files"])
        dates = [file.start for file in files]
        clock = self._place(files, dates, 'info["meas_date"]', trusted=not own["exported"])
        reader = self._mark_reader()
        for file, start_s in zip(files, clock.starts_s, strict=True):
            reader.add_annotations(file, start_s)
        if own["seizures"] is None:
            found = reader.seizures("Give from_mne the seizures")
            seizures, notes = found.seizures, [f"Annotations mark {len(found.seizures)} seizures."]
        else:
            placed = zip(files, clock.starts_s, strict=True)
            spans = [each.span for file, start_s in placed for each in file.recordings(start_s)]
            seconds_of = partial(_seconds_of, clock, own["exported"])
            seizures, notes = on_the_clock(
                patient_id, own["seizures"], seconds_of, spans, reader.longest_s
            )
            found = reader.beside(seizures, "the list given to from_mne")
        notes = [*clock.notes, *notes, *found.notes]
        patient = self.assemble(patient_id, files, list(clock.starts_s), seizures, notes)
        account = (*patient.account, *found.items)
        return replace(patient, account=account, start=known_start(clock, files))


def _seconds_of(clock: Clock, is_exported: bool, date: datetime, place: str) -> float:
    if clock.origin is None:
        raise UserError(
            f"{place} has a date, and the recordings have no valid one. Give seconds, or date "
            "each recording with raw.set_meas_date."
        )
    if date.utcoffset() and is_exported and not clock.zone:
        raise UserError(
            f"{place} has a zone, and MNE calls a file's clock UTC wherever it was recorded. Give "
            'from_mne the recorder\'s timezone, which may be "UTC", or give a time with no zone.'
        )
    if len(found := instants(date, clock.zone)) != 1:
        raise UserError(
            f"{place}: the clocks of {clock.zone} skip or repeat {date}. Give its offset from UTC."
        )
    return (found[0] - clock.origin).total_seconds()


@dataclass(frozen=True)
class _Raws(Given):
    raws: Any
    seizures: Any
    simulated: bool

    def checked(self) -> tuple[dict[str, list["BaseRaw"]], dict[str, Any]]:
        from mne.io import BaseRaw

        raws = by_patient(self.raws, BaseRaw, "from_mne")
        return raws, listed({} if self.seizures is None else self.seizures, raws, "from_mne")

    def read(self) -> tuple[Index, list[Piece]]:
        raws, seizures = self.checked()
        patients, pieces, simulated = {}, [], self.simulated
        for name, own in raws.items():
            theirs = [_piece(raw, f"{file_name(name)}_{k}_raw.fif") for k, raw in enumerate(own, 1)]
            paths = [Path(path) for raw in own for path in raw.filenames if path]
            simulated |= any((path.parent.parent / MARKER).exists() for path in paths)
            patients[name] = {
                "files": [piece.name for piece in theirs],
                "seizures": seizures.get(name),
                "exported": any(".fif" not in path.suffixes for path in paths),
            }
            pieces += theirs
        return {"patients": patients, "simulated": simulated}, pieces


def _piece(raw: "BaseRaw", name: str) -> Piece:
    if not (raw.ch_names and raw.n_times):
        raise UserError(f"from_mne: {name} holds no signal. Leave it out.")
    samples, step = xxhash.xxh3_128(), max(_READ_VALUES // len(raw.ch_names), 1)
    for start in range(0, raw.n_times, step):
        try:
            block = raw.get_data(start=start, stop=start + step, verbose="error")
        except Exception as error:  # each of MNE's readers has its own
            raise UserError(f"from_mne: MNE cannot read the signal of {name}: {error}") from error
        if np.iscomplexobj(block):
            raise UserError(f"from_mne: {name} holds complex numbers. Give the signal itself.")
        samples.update(np.ascontiguousarray(block).data)
    marks, info = raw.annotations, raw.info
    content = digest(
        name,
        samples.hexdigest(),
        [raw.ch_names, raw.get_channel_types(), list(info["bads"]), float(info["sfreq"])],
        [str(info["meas_date"]), int(raw.first_samp)],
        [marks.onset.tolist(), marks.duration.tolist(), marks.description.tolist()],
    )
    return Piece(f"{content}/{name}", 4 * int(raw.n_times) * len(raw.ch_names), partial(_save, raw))


def _save(raw: "BaseRaw", path: Path) -> None:
    """Read in pieces, a file with several rates would be resampled piece by piece."""
    is_small = int(raw.n_times) * len(raw.ch_names) <= _LOADED_VALUES
    try:
        whole = raw.copy().load_data(verbose="error") if is_small and not raw.preload else raw
        whole.save(path, fmt="single", verbose="error")
    except (ValueError, RuntimeError, TypeError) as error:
        raise UserError(f"from_mne: MNE cannot copy {path.name} to the cache: {error}") from error
