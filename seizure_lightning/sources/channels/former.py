"""Channel names as release 0.1 gave them. The predictors that it exported ask for these."""

import re
from collections.abc import Sequence

from seizure_lightning.sources.channels.spelling import on_scalp

_NOT_EEG = re.compile(
    r"ECG|EKG|EOG|EMG|ANNOTATIONS|^(POL )?(VNS|LOC-ROC|LUE|RAE|CHIN|RESP|TEMP |STATUS|TRIG|STI "
    r"|S[AP]O2|PHOTIC|MARKER|EVENT|PULSE|PLETH|IBI$|BURSTS|SUPPR|HR$|MK$|[LR]OC$|DC\d|\$)"
)


def former_names(labels: Sequence[str]) -> list[str]:
    """These rules are frozen, faults and all: "L-AMY-1" is "L-AMY", and "L-AMY-2" is ""."""
    upper = [label.strip().upper() for label in labels]
    electrodes = [_electrodes(label) for label in upper]
    present = {name for pair in electrodes for name in pair}
    renamed = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
    renamed |= {} if "03" in present else {"01": "O1", "02": "O2"}
    renamed = {old: new for old, new in renamed.items() if new not in present}
    typed = any(label.startswith("EEG ") for label in upper)
    names: list[str] = []
    for label, pair in zip(upper, electrodes, strict=True):
        name = "-".join(renamed.get(electrode, electrode) for electrode in pair)
        other_type = typed and " " in label and not label.startswith("EEG ")
        is_eeg = not _NOT_EEG.search(label) and (not other_type or on_scalp(name))
        names.append(name if is_eeg and name not in names else "")
    return names


def _electrodes(label: str) -> list[str]:
    label = re.sub(r"^(EEG|POL)[ _]+(?=\D)", "", label)
    parts = [part.strip(" .") for part in label.split("-")]
    if len(parts) > 2 and parts[-1].isdigit():
        parts.pop()
    if len(parts) == 2 and (parts[1] == "REF" or not parts[0]):
        parts.pop()
    return [part for part in parts if part]
