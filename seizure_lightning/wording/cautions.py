"""What a reader must know before trusting a plan or a score."""

from collections.abc import Mapping, Sequence
from typing import Any

from seizure_lightning.errors import listing

_NAMED = 12
MAY_BE_STALE = (
    "MAY BE STALE: release 0.2 could give B2-ViT with pretraining the result of the one without. "
    "Run the same command again, which checks each fold."
)
UNSCORED = {
    "outside": "outside the recorded time",
    "not_lead": "within protocol.lead_gap_min of the seizure before",
    "not_usable": "with less than protocol.min_preictal_min of preictal time recorded",
    "not_tested": "in no fold's test time",
    "fold_not_done": "in a fold that failed or did not finish",
}
"""Why a listed seizure is in no score."""


def plan_remarks(patients: Sequence[Mapping[str, Any]]) -> list[str]:
    """What the clock's AUC means, or why there is none."""
    notes = list(dict.fromkeys(x["clock_note"] for x in patients if x["clock_note"]))
    if any(patient["clock_auc"] is not None for patient in patients):
        notes.append(
            "Clock AUC is what these folds give with no EEG, from the times of the training labels "
            "alone, and Daily clock AUC from their time of day alone. A model whose AUC is no "
            "higher than both has not shown skill by it."
        )
    if any(patient.get("forecast") for patient in patients):
        notes.append(
            "Every seizure is forecast, so all stand under Lead. The preictal and interictal hours "
            "are those in which a forecast is positive and negative."
        )
    return notes


def rejection_warnings(row: Mapping[str, Any]) -> list[str]:
    """What a reader of this row's scores must know."""
    kinds = ("preictal", "interictal", "unlabelled")
    preictal, interictal, other = (row.get(f"rejected_{kind}_hours", 0) for kind in kinds)
    if not (preictal or interictal or other):
        return []
    text = (
        f"REJECTED: preprocess.reject_uv took {preictal:.3g} h of preictal and {interictal:.3g} h "
        f"of interictal time{f', and {other:.3g} h of neither,' if other else ''} out of the test. "
        "No alarm can fire there, and the false-alarm rate is over the hours that are left."
    )
    if seizures := row["rejected_seizures"]:
        text += f" Seizures left with no preictal window, which still count: {seizures}."
    return [text]


def seizure_counts(row: Mapping[str, Any]) -> str:
    listed, lead, usable, scored = (
        f"{round(row[f'seizures_{kind}'], 1):g}" for kind in ("listed", "lead", "usable", "scored")
    )
    return f"Seizures: {listed} listed, {lead} lead, {usable} usable and {scored} scored."


def unscored_notes(row: Mapping[str, Any]) -> list[str]:
    """Names the listed seizures that are in no score, if there are any."""
    parts = []
    for reason, words in UNSCORED.items():
        if onsets := [x["onset_s"] for x in row["unscored_seizures"] if x["reason"] == reason]:
            parts.append(f"{len(onsets)} {words} (at {listing(map(_seconds, onsets), 6)} s)")
    return [f"{seizure_counts(row)} In no score: {'; '.join(parts)}."] if parts else []


def repeated(count: int) -> str:
    return f"Rows of the list that repeat an earlier seizure, and do not count again: {count}."


def _seconds(time_s: float) -> str:
    return f"{time_s:.0f}"


def another_clock(
    origin: object, listed_s: Sequence[float], covered_s: Sequence[float], how: str
) -> str:
    listed, covered = (" to ".join(map(_seconds, each)) for each in (listed_s, covered_s))
    return (
        f"ANOTHER CLOCK? The onsets in {origin} ({listed} s) {how} the time of the windows "
        f"({covered} s). Give both in seconds from the same moment."
    )


def windows_too_far_apart(gap_s: float, max_gap_s: float, k: int) -> str:
    return (
        f"THE RULE CANNOT FIRE: {gap_s:g} s lie between one window and the next, and a gap of more "
        f"than alarm.max_gap_s ({max_gap_s:g}) empties the rule's memory, so it never counts "
        f"{k} positive windows. Raise alarm.max_gap_s above {gap_s:g}, or set alarm.k to 1."
    )


def too_few_windows(missed: int, seizures: int, k: int, is_labelled: bool) -> str:
    when = f"in time for {missed} of {seizures} seizures" if missed else "on these windows"
    other = ", or use continuous scoring, which also counts earlier windows" * is_labelled
    return (
        f"THE RULE CANNOT FIRE {when}, whatever the model says: it needs alarm.k ({k}) scored "
        "windows with no gap of more than alarm.max_gap_s between them, and there are fewer. "
        f"Lower alarm.k, or use shorter windows and steps{other}."
    )


def rate_of_scraps(fpr_per_hour: float, refractory_min: float) -> str:
    return (
        f"NOT A CLOCK RATE: {fpr_per_hour:.3g} false alarms an hour is more than a refractory "
        f"period of {refractory_min:g} min allows. The time that counts is too short, or comes in "
        "scraps that can each hold an alarm. Quote the count, or score longer stretches of time."
    )


def impossible(rule: str) -> str:
    return (
        f"The scores are withheld, because they break the rule that {rule}. This is a fault in "
        "seizure-lightning, and not in your data. Please report it."
    )


def incomplete(done: int, planned: int) -> str:
    return f"INCOMPLETE: {done} of {planned} planned folds are scored."


def over_budget(fpr_per_hour: float, budget: float) -> str:
    return (
        f"OVER BUDGET: the test time has {fpr_per_hour:.3f} false alarms an hour, clearly "
        f"more than the budget of {budget:g}. The training time was too short, or too unlike it. "
        "Quote the sensitivity with that rate, not with the budget."
    )


def clip_warnings(
    absent: Sequence[str], stray: Sequence[str], extra: Sequence[str], is_partial: bool
) -> list[str]:
    """Where a table of clips and its answer key do not match."""
    lines = {
        "These subjects have no prediction": absent,
        "These clips have no prediction": stray,
        "These clips are not in the answer key, and are not scored": extra,
    }
    warnings = [named(words, names) for words, names in lines.items() if names]
    if is_partial:
        warnings.append("The pooled AUC covers only part of the key: compare it with no other.")
    return warnings


def named(words: str, names: Sequence[str]) -> str:
    """A sentence that names clips, or says where all of a long list can be found."""
    rest = f" ({len(names)} in all, which --json lists)" * (len(names) > _NAMED)
    return f"{words}: {listing(names, _NAMED)}{rest}."
