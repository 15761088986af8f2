"""Every alarm of a run, in its file and at its time of day, and what the false ones add up to."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from typing import Any

from seizure_lightning.runs.recordings import Recordings
from seizure_lightning.timeline import TOLERANCE_S, Span, intersect, seconds

Record = dict[str, Any]
Document = Mapping[str, Any]
NIGHT_H = (22, 6)
COLUMNS = (
    *("alarm", "patient", "fold", "time_s", "file", "file_s", "time_of_day"),
    *("is_false", "lead_time_min"),
)


def alarm_rows(
    results: Document, plan: Document, sph_min: float, places: Mapping[str, Recordings]
) -> list[Record]:
    """Numbered from 1, by seed, patient and time. `places` has each scored patient."""
    seeds = [each["seed"] for each in results.get("seeds", ())]
    onsets_s = {x["id"]: [onset_s for onset_s, _ in x["seizure_times"]] for x in plan["patients"]}
    rows = []
    for patient in results["patients"]:
        name, own = patient["id"], list[Record]()
        for fold in patient["folds"]:
            false = set(fold.get("false_alarms_s", ()))
            own += [
                {"patient": name}
                | {key: fold[key] for key in ("seed", "fold") if key in fold}
                | {"time_s": at_s}
                | places[name].place(at_s, ending=True)
                | {"is_false": at_s in false}
                | {"lead_time_min": None if at_s in false else _lead(at_s, onsets_s[name], sph_min)}
                for at_s in fold.get("alarms_s", ())
            ]
        rows += sorted(own, key=lambda row: row["time_s"])
    rows.sort(key=lambda row: seeds.index(row["seed"]) if seeds else 0)
    return [{"alarm": number} | row for number, row in enumerate(rows, start=1)]


def _lead(alarm_s: float, onsets_s: Sequence[float], sph_min: float) -> float | None:
    """To the first seizure that it predicts. One that comes within the SPH is not predicted."""
    at = bisect_left(onsets_s, alarm_s + 60 * sph_min - TOLERANCE_S)
    return (onsets_s[at] - alarm_s) / 60 if at < len(onsets_s) else None


def burden(
    results: Document, plan: Document, places: Mapping[str, Recordings]
) -> tuple[dict[str, Record], Record]:
    """What a wearer lives with: for each scored patient, and pooled. Counts are means over seeds.

    `night_false_alarms` counts among `timed_false_alarms`, those of the patients whose time of
    day is known. It is None if no test time is known to lie at night.
    """
    folds = {patient["id"]: patient["folds"] for patient in plan["patients"]}
    scored = [patient for patient in results["patients"] if patient["folds_done"]]
    nights = {x["id"]: _at_night(x, folds.get(x["id"], ()), places[x["id"]]) for x in scored}
    return (
        {x["id"]: _daily(x) | _summed([nights[x["id"]]]) for x in scored},
        _daily(results["pooled"]) | _summed(list(nights.values())),
    )


def _daily(row: Document) -> Record:
    hourly = {end: row[f"fpr_per_hour{end}"] for end in ("", "_low", "_high")}
    return {f"false_alarms_per_day{k}": None if x is None else 24 * x for k, x in hourly.items()}


def _at_night(
    patient: Document, planned: Sequence[Document], places: Recordings
) -> Sequence[float]:
    """False alarms at night and in all, and seconds of test time at night and in all."""
    done = [fold for fold in patient["folds"] if "false_alarms_s" in fold]
    if not (clock := places.clock) or not done:
        return 0, 0, 0, 0
    seeds = len({fold.get("seed") for fold in done})
    hours = clock([at_s for fold in done for at_s in fold["false_alarms_s"]]) / 3600
    at_night = int(((hours >= NIGHT_H[0]) | (hours < NIGHT_H[1])).sum())
    scored = {fold["fold"] for fold in done}
    tested = [Span(*x) for k, fold in enumerate(planned) if k in scored for x in fold["test"]]
    night = clock.spans(*NIGHT_H, until_s=max((span.end_s for span in tested), default=0))
    return at_night / seeds, len(hours) / seeds, seconds(intersect(tested, night)), seconds(tested)


def _summed(nights: Sequence[Sequence[float]]) -> Record:
    at_night, timed, night_s, tested_s = (sum(each[k] for each in nights) for k in range(4))
    return {
        "night_false_alarms": at_night if night_s else None,
        "timed_false_alarms": timed if tested_s else None,
        "night_share": night_s / tested_s if tested_s else None,
        "untimed_patients": sum(not each[3] for each in nights),
    }
