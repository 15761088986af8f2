"""Which labels are EEG."""

import re
from collections import Counter
from collections.abc import Sequence

from seizure_lightning.sources.channels.spelling import (
    electrodes,
    ends,
    has_scalp_landmarks,
    on_scalp,
    shaft,
)

_BODY = "ECG|EKG|EOG|EMG"
_OTHER_SIGNAL = re.compile(
    rf"(?<![A-Z])[LRHV]?({_BODY})|ANNOTATIONS|^(VNS|CHIN|RESP|STATUS|TRIG|S[AP]O2|PHOTIC|MARK|MKR"
    r"|EVENT|PULSE|PLETH|BURSTS|SUPPR|SNOR|THORA|ABDO|AIRFLOW|(ET)?CO2|OSAT|STI \d{3}|DC ?\d|\$)"
)
# With a number these are contacts: LOC1 lies in the left occipital lobe, TEMP 1 in the temporal.
_OTHER_UNLESS_NUMBERED = re.compile(
    rf"{_BODY}|^(LUE|RAE|TEMP|IBI|HR|PR|MK|STI|BEAT|HEART|THOR|ABD|FLOW|NASAL|GND)(?![A-Z])"
)
_EYE = re.compile(r"^([LR][ _]?(OC|UC|LC|IO|SO)|OC[LR])(?![A-Z])|(?<![A-Z])([LR]|LEFT|RIGHT)?EYE")
_EYE_PAIR = {"E", "IO", "SO", "LO"}
"""Beside scalp electrodes, and with no third of their kind, E1 and E2 are eye leads."""
_SPARE_INPUTS = {"X", "PG", "BP", "BN"}
"""Nihon Kohden's inputs for whatever the technician plugs in."""
_TYPED_EEG = ("EEG ", "SEEG ", "IEEG ", "ECOG ")

Verdict = tuple[str, bool]
"""Why a row is left out, or "", and whether that is in doubt."""


def verdicts(labels: Sequence[str], names: Sequence[str]) -> list[Verdict]:
    """For each of a file's labels, whose spelled forms are `names`."""
    contacts = Counter(map(shaft, set(names)))
    scalp = has_scalp_landmarks(electrodes(names))
    upper = [label.strip().upper() for label in labels]
    typed = any(label.startswith("EEG ") for label in upper)
    implanted = not scalp or any(
        shaft(name) not in ("", "A", *_SPARE_INPUTS) and not on_scalp(name)
        for name in names
        if not _OTHER_SIGNAL.search(name)
    )

    def verdict(label: str, name: str) -> Verdict:
        stem = shaft(name)
        neighbours = contacts[stem] - 1 if stem else 0
        if not name:
            return "it is a dummy", False
        if _OTHER_SIGNAL.search(name) or (_OTHER_UNLESS_NUMBERED.search(name) and not neighbours):
            might_be_a_shaft = neighbours > 1 and not re.match(rf"{_BODY}|DC0|STI|\$", name)
            return "it is not EEG", might_be_a_shaft
        if re.search(_BODY, name) and neighbours < 2:
            return "it is not EEG", True
        if _EYE.search(name) and ("EYE" in name or not re.match(r"[A-Z _]+-?\d", name)):
            return "it is an eye lead", False
        if scalp and _EYE.search(name) and not neighbours:
            return "it is taken for an eye lead", True
        if scalp and stem in _EYE_PAIR and ends(name)[0][len(stem) :] in "12" and neighbours < 2:
            return "it is taken for an eye lead", True
        if on_scalp(name) or label.startswith(_TYPED_EEG):
            return "", False
        if label.startswith("POL "):
            spare = stem in _SPARE_INPUTS and not (implanted and neighbours)
            if spare or name == "E" or (typed and not stem):
                return "it is taken for a spare input", True
        elif typed and " " in label and not neighbours:
            return "its label gives it another type than EEG", True
        return "", False

    return [verdict(label, name) for label, name in zip(upper, names, strict=True)]
