"""What a result means, in words. The terminal, the report and `compare` all say these."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from seizure_lightning.errors import listing
from seizure_lightning.wording import forecast
from seizure_lightning.wording.display import (
    CLOCKS,
    caveats,
    count,
    lacks_aucs,
    number,
    scored_patients,
    seeds_note,
)

Row = Mapping[str, Any]
CHECK_FLAGS = ("--division", "Chronological", "--scoring", "continuous")
"""What turns an experiment into the test that a wearer would put it to."""
_AS_GOOD = 0.01
"""An AUC has to lead the clock's by more than this."""
_TELLING = 0.55
"""Below this AUC, the equipment tells too little to be worth a remark."""
_NAMED = 24


def verdict(row: Row, patients: Sequence[Row] = ()) -> str:
    """One sentence on a patient's or a cohort's scores."""
    if row["above_chance"] is None:
        return f"No verdict. {row['chance_note'] or 'Nothing was scored.'}"
    alone = f"; taken alone, {tally(patients)}" if len(patients) > 1 else ""
    if forecast.is_forecast(row):
        return f"{forecast.claim(row)}{alone}."
    p_value = number("chance_p_value", row["chance_p_value"])
    evidence = (
        f"local AUC {number('local_auc', row['local_auc'])} over {row['local_seizures']:g} "
        f"seizures, p {p_value.replace('<', '< ') if '<' in p_value else f'= {p_value}'}"
    )
    claim = (
        "Above chance: the probability rises before seizures by more than drift or the hour explain"
        if row["above_chance"]
        else "Not above chance: a rise before seizures cannot be told from drift or the hour"
    )
    return f"{claim} ({evidence}){alone}."


def tally(patients: Sequence[Row]) -> str:
    verdicts = [patient["above_chance"] for patient in patients]
    above, undecided = verdicts.count(True), verdicts.count(None)
    text = f"{above} of {len(verdicts)} patients {'is' if above == 1 else 'are'} above chance"
    return text + f" and {undecided} cannot be judged" * bool(undecided)


def better_clock(row: Row) -> str:
    """The key of the clock control with the higher AUC."""
    return max(CLOCKS, key=lambda key: row.get(key) or 0)


def clock_does_as_well(row: Row) -> bool:
    auc, clock_auc = row["auc"], row.get(better_clock(row))
    if auc is None or clock_auc is None or forecast.is_forecast(row):
        return False
    return bool(clock_auc >= auc - _AS_GOOD)


def clock_warning(results: Row) -> str | None:
    """For the cohort, or else for the patients of whom it holds."""
    mean = results["mean"]
    if results["pooled"]["above_chance"]:
        meaning = "may owe much to timing. The verdict allows for that, and does not rest on them"
    else:
        meaning = "are no evidence of prediction by themselves"
    if clock_does_as_well(mean):
        key = better_clock(mean)
        name, reads = ("clock", "times") if key == "clock_auc" else ("daily clock", "time of day")
        return (
            f"The {name} does as well as the model: with no EEG, only the {reads} of the training "
            f"labels, it has an AUC of {number('auc', mean[key])} against "
            f"{number('auc', mean['auc'])}. So this run's AUC, sensitivity and FPR/h {meaning}."
        )
    if names := [x["id"] for x in scored_patients(results) if clock_does_as_well(x)]:
        return (
            f"A clock, which reads no EEG, does as well as the model for {listing(names, _NAMED)}. "
            f"Their AUC, sensitivity and FPR/h {meaning}."
        )
    return None


def rise_note(row: Row) -> str | None:
    """What a verdict of above chance leaves open."""
    if not row["above_chance"] or forecast.is_forecast(row):
        return None
    return "Not ruled out: falling asleep or waking just before seizures, and onsets marked late."


def equipment_note(results: Row) -> str | None:
    auc, equipment_auc = results["mean"]["auc"], results["mean"].get("equipment_auc")
    if auc is None or equipment_auc is None or equipment_auc < max(auc - _AS_GOOD, _TELLING):
        return None
    return (
        "The equipment does as well as the model: a predictor that knows only the faults of the "
        f"signal has an AUC of {number('auc', equipment_auc)} against {number('auc', auc)}."
    )


def auc_note(results: Row) -> str | None:
    """What the mean AUC is a mean of, unless that is every fold."""
    pooled = results["pooled"]
    if not lacks_aucs(pooled) or forecast.is_forecast(pooled):
        return None
    return (
        f"Only {count(pooled['auc_folds'])} of {count(pooled['scored_folds'])} folds test both "
        "preictal and interictal time. AUC and the clocks' AUCs are means over those folds alone, "
        "so read Pooled AUC first: it ranks the windows of all folds together."
    )


def control_notes(results: Row) -> list[str]:
    """Why a control is missing, where the verdict does not already say it."""
    pooled, undecided = results["pooled"], defaultdict(list)
    for patient in scored_patients(results):
        if patient["chance_note"] not in (None, pooled["chance_note"]):
            undecided[patient["chance_note"]].append(patient["id"])
    lines = [f"No verdict for {listing(ids, _NAMED)}. {note}" for note, ids in undecided.items()]
    return [*filter(None, [equipment_note(results), pooled["clock_note"]]), *lines]


def notes(results: Row) -> list[str]:
    """Everything that qualifies a run's table."""
    return [
        *filter(None, [rise_note(results["pooled"]), auc_note(results), seeds_note(results)]),
        *forecast.remarks(results),
        *control_notes(results),
        *caveats(results),
    ]


def needs_chronological_check(results: Row, settings: Row) -> bool:
    """True if the data has an order that the run did not respect. `settings` has dotted keys."""
    trains_on_future = settings["division"] in ("Even", "SeizureIndependent", "RandomWindows")
    return trains_on_future and results["mean"]["clock_auc"] is not None
