"""The coming hour's or day's risk, from a diary that has grown since its predictor was exported."""

from collections.abc import Iterator, Sequence
from datetime import UTC, timedelta
from math import ceil, isnan
from pathlib import Path
from typing import Any

from seizure_lightning.errors import UserError, listing
from seizure_lightning.evaluation.forecast import risk_levels
from seizure_lightning.evaluation.references import References
from seizure_lightning.features.history import History
from seizure_lightning.files.tables import write_csv
from seizure_lightning.inference.bundle import Bundle
from seizure_lightning.inference.decider import Decider
from seizure_lightning.protocol.forecast import DAY_S, ForecastLabels
from seizure_lightning.protocol.labels import Protocol
from seizure_lightning.sources.datasets.diary import SEIZURES, Diary, Entries
from seizure_lightning.sources.inventory import file_account, used
from seizure_lightning.timeline import TOLERANCE_S, seconds
from seizure_lightning.wording.forecast import LEVELS, SIMULATED

_LEAST_DAYS = 60
_HINDSIGHT = "The table also has the time that the model learnt from. Score only the rows after it."


def reading_of(source: object) -> dict[str, Any]:
    """What a predictor's manifest keeps, so that the diary is read as it was for training."""
    names = ("timezone", "max_seizure_min", "onset_marks")
    return {"diary": {x: getattr(source, x) for x in names}} if isinstance(source, Diary) else {}


def predict_diary(
    bundle: Bundle, paths: Sequence[Path], out: Path, timezone: str | None = None
) -> dict[str, Any]:
    """Write every forecast of the diary to `out`, and return the last one under `forecast`.

    It is made at the last end of a frame within the observed time.
    """
    assert isinstance(bundle.features, History)
    folder, zone = _folder(paths), {"timezone": timezone} if timezone else {}
    source = Diary(root=str(folder.parent), **bundle.manifest.get("diary", {}) | zone)
    tables, entries = source.tables(folder), source.entries(folder)
    if out.resolve() in {path.resolve() for path in tables.values()}:
        raise UserError(f"{out} is one of the diary's tables. Give --out another name.")
    if missing := [name for name in bundle.channels if name not in (SEIZURES, *entries.signals)]:
        raise UserError(
            f"{folder} has no signal {listing(missing)}, which the model was trained on. Give it "
            "in signals.csv, with empty cells where it is missing."
        )
    frame_s = bundle.features.frame_s
    until_s = entries.known_until_s
    if "observed" not in tables:  # the frame of the last entry is taken as observed to its end
        until_s = frame_s * ceil(until_s / frame_s - TOLERANCE_S)
    count = bundle.features.grid().count(until_s)
    rows = _rows(bundle, entries, count) if count >= bundle.layout.reach else []
    if not rows:
        raise UserError(f"The diary in {folder} is shorter than one window. Give all of its past.")
    write_csv(out, rows)
    _, others = file_account(folder, [used(x, "") for x in (*tables.values(), out)], source.skips)
    warnings = [*bundle.manifest.get("warnings", []), *[SIMULATED] * source.is_simulated()]
    return {
        "predictions": str(out),
        "start": entries.start.isoformat(),
        "windows": len(rows),
        "forecast": rows[-1],
        "warnings": [*dict.fromkeys(warnings), *_doubts(bundle, entries, rows[-1]["end_s"])],
        "notes": [*entries.notes, *others, _HINDSIGHT],
    }


def _folder(paths: Sequence[Path]) -> Path:
    folders = {(path if path.is_dir() else path.parent).absolute() for path in paths}
    if len(folders) > 1 or not all(path.exists() for path in paths):
        raise UserError(
            f"{listing(paths)} is not one diary. Give the folder with the patient's seizures.csv."
        )
    return folders.pop()


def _rows(bundle: Bundle, entries: Entries, count: int) -> list[dict[str, Any]]:
    assert isinstance(bundle.features, History)
    frames = bundle.features.frames(entries, bundle.channels, count)
    start_s, end_s, probability, _ = Decider(bundle).push(frames)
    protocol = Protocol(**bundle.manifest["protocol"])
    labels = ForecastLabels.of(protocol, entries.seizures, entries.observed)
    average = References(labels, lead=False).moving_average(end_s)
    columns = {
        "start_s": start_s.tolist(),
        "end_s": end_s.tolist(),
        "probability": probability.tolist(),
        "from": [_date(entries, time_s + 60 * protocol.sph_min) for time_s in end_s],
        "until": [_date(entries, time_s + protocol.horizon_s) for time_s in end_s],
        "moving_average": [None if isnan(x) else x for x in average.tolist()],
        "risk": [LEVELS[level] for level in risk_levels(probability, average, protocol.sop_min)],
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _date(entries: Entries, time_s: float) -> str:
    start, passed = entries.start, timedelta(seconds=float(time_s))
    found = (start.astimezone(UTC) + passed).astimezone(start.tzinfo) if start.tzinfo else None
    return (found or start + passed).isoformat(" ")


def _doubts(bundle: Bundle, entries: Entries, made_s: float) -> Iterator[str]:
    """What the last forecast does not know."""
    if later := sum(x.onset_s > made_s + TOLERANCE_S for x in entries.seizures):
        yield (
            f"The forecast is made at {_date(entries, made_s)}, and does not know the seizures "
            f"listed after that ({later}). If later time was observed, extend observed.csv."
        )
    if (days := seconds(entries.observed) / DAY_S) < _LEAST_DAYS:
        yield f"The diary has only {days:.0f} observed days. Give all of its past."
    for name, (known_s, interval_s, _) in entries.signals.items():
        last = known_s.searchsorted(made_s + TOLERANCE_S) - 1
        if name not in bundle.channels:
            yield f"The signal {name} is not used, as the model was not trained on it."
        elif last < 0 or made_s - known_s[last] > interval_s[last]:
            since = f" since {_date(entries, known_s[last])}" if last >= 0 else ""
            yield f"The signal {name} has had no value{since}, so the forecast knows less."
