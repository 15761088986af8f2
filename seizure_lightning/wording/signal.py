"""What the signal check found, in words."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Protocol

from seizure_lightning.errors import listing
from seizure_lightning.timeline import Spans, merge, seconds

TITLES = {
    "dropout": "Drop-out",
    "missing": "NaN",
    "flat": "Flat channel",
    "rail": "At the rail",
    "faint": "Faint channel",
    "noise": "Noisy channel",
    "hum": "Mains hum",
    "scale": "Other amplitude",
    "filter": "Other bandwidth",
    "rate": "Other rate",
}
_FAULTS = {
    "dropout": "is flat in all channels for {time}, in {count} drop-out{s}",
    "missing": "has NaN or infinite values{where} for {time}",
    "flat": "is flat, as in a drop-out or a dead lead,{where} for {time}",
    "rail": "is clipped at the rail{where} for {time}",
    "faint": "is nearly flat{where} for {time}",
    "noise": "has far more noise than usual{where} for {time}, as from a loose lead",
    "hum": "has {more} mains hum than usual{where} for {time}",
    "scale": "has {value:.3g} times the usual amplitude{where}",
    "filter": "has another bandwidth than the files beside it",
    "rate": "is sampled at {value:g} Hz{where}, unlike the patient's other files",
}
_USED = "It is used as it is"
_IN_TRAINING = {
    "dropout": "Windows there are left out",
    "missing": "Windows there are left out",
    "scale": f"{_USED}: check its unit and gain, or leave it out with source.skip",
    "rate": "It is resampled, but a model may still tell it apart; source.skip can leave it out",
}
_NOT_TRUSTED = "Do not trust the probabilities there"
_ON_NEW_EEG = {
    "dropout": "Windows there give no probability, and can raise no alarm",
    "missing": "Windows there give no probability, and can raise no alarm",
    "scale": f"{_NOT_TRUSTED}: check the unit and the gain against the training data's",
}
_NAMED = 3
NEVER_CHECKED = (
    "An earlier release made this run, and did not check the signal for faults of the equipment. "
    "Run the same fit or sweep again, which trains only the folds that such faults had spoilt."
)
STRIP = (
    "The strip shows what the signal check found. Windows with a drop-out or NaN are left out, and "
    "all others are used."
)
METHOD = (
    "The data were checked for faults of the equipment, such as drop-outs, dead channels and files "
    "at another scale. Windows with NaN, or with a drop-out in the samples of all channels, were "
    "left out. A result counted as above chance only if it did so without the seizures before "
    "which such faults came or went."
)
ALL_FLAT = "Every recording is flat. They are used as they are, so scores mean nothing."


class Found(Protocol):
    """What is read of `evaluation.findings.Finding`."""

    @property
    def kind(self) -> str: ...
    @property
    def file(self) -> str: ...
    @property
    def channels(self) -> tuple[str, ...]: ...
    @property
    def spans(self) -> Spans: ...
    @property
    def value(self) -> float: ...
    @property
    def is_plain(self) -> bool: ...


def notes(findings: Iterable[Found]) -> list[str]:
    """For training data: each plain fault, and what becomes of its windows."""
    way_out = f"{_USED}; source.channels can leave a channel out"
    return [
        f"{fault}. {_IN_TRAINING.get(kind, way_out)}."
        for kind, fault in faults(x for x in findings if x.is_plain)
    ]


def warnings(findings: Iterable[Found]) -> list[str]:
    """Likewise for new EEG, in which the training data is what is usual."""
    return [
        f"{fault}. {_ON_NEW_EEG.get(kind, _NOT_TRUSTED)}."
        for kind, fault in faults(x for x in findings if x.is_plain)
    ]


def faults(findings: Iterable[Found]) -> list[tuple[str, str]]:
    """The kind and a clause for each fault of each file, with all the channels that have it."""
    alike = defaultdict(list)
    for each in findings:
        which = each.value > 1 if each.kind == "hum" else each.value
        alike[each.file, each.kind, which].append(each)
    return [(kind, f"{file} {_fault(group)}") for (file, kind, _), group in alike.items()]


def _fault(group: Sequence[Found]) -> str:
    spans = merge(span for each in group for span in each.spans)
    channels = dict.fromkeys(name for each in group for name in each.channels)
    return _FAULTS[group[0].kind].format(
        time=f"{round(seconds(spans), 2):g} s",
        count=len(spans),
        s="s" * (len(spans) > 1),
        where=f" in {listing(channels, len(channels))}" if channels else "",
        value=group[0].value,
        more="more" if group[0].value > 1 else "less",
    )


def not_microvolts(file: str, size_uv: float) -> str:
    return (
        f"{file} has an amplitude of {size_uv:.2g} microvolts, which is not EEG. "
        "Check the unit that it states, and its gain."
    )


def lower_rate(file: str, channels: Sequence[str], rate_hz: float, trained_hz: float) -> str:
    where = f" in {listing(channels, len(channels))}" if channels else ""
    return (
        f"{file} is sampled at {rate_hz:g} Hz{where}, and the predictor was made for "
        f"{trained_hz:g} Hz. It lacks the top of the spectrum, so do not trust the probabilities."
    )


def unlike_training(file: str, channels: Sequence[str]) -> str:
    return (
        f"{file} has features in {listing(channels, len(channels))} that lie far outside those of "
        f"the training data. {_NOT_TRUSTED}: check the signal's unit, and how they were computed."
    )


def clipped_as_stored(file: str) -> str:
    return (
        f"{file} has features that float16 cannot hold, and this older predictor was trained on "
        "them clipped or rounded to zero. Run fit again, and export that."
    )


def seizure_without_signal(
    onset_s: float, files: Sequence[str], left_min: float, of_min: float
) -> str:
    left = (
        f"too little sound signal, with windows on {left_min:.3g} of {of_min:.3g} preictal min,"
        if left_min
        else "no preictal window on sound signal"
    )
    return (
        f"The seizure at {onset_s:.0f} s has {left} in {listing(files)}. "
        "It still counts in its fold, as missed unless an alarm predicts it."
    )


def equipment_changes(causes: Iterable[Iterable[Found]], seizures: int) -> str:
    """`causes` has the findings before each suspect seizure."""
    suspect = [list(each) for each in causes]
    by_kind = defaultdict(list)
    for kind, fault in faults(each for group in suspect for each in group):
        by_kind[kind].append(fault)
    named = "; ".join(
        "; ".join(found[:_NAMED]) + f", and {len(found) - _NAMED} more" * (len(found) > _NAMED)
        for found in by_kind.values()
    )
    return (
        f"The equipment itself changes before {len(suspect)} of {seizures} seizures, so a rise "
        f"there need not be the brain's: {named}. Leave those files or channels out with "
        "source.skip or source.channels, or test more seizures."
    )


def missed_earlier(files: Sequence[str]) -> str:
    """Why a release's stored fold is made again."""
    return f"which missed drop-outs or clipped the features in {listing(files)}"


def plan_summary(patient: str, equipment_auc: float | None) -> str:
    known = "" if equipment_auc is None else f": equipment AUC {equipment_auc:.3f}"
    return f"The signal of {patient}{known}"
