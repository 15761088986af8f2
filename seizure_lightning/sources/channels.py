"""Standard channel names, and bipolar pairs derived from what a file has."""

import re
from collections import Counter, deque
from collections.abc import Sequence
from functools import lru_cache

from seizure_lightning.errors import UserError, listing
from seizure_lightning.timeline import Recording

BIPOLAR18 = (
    *("FP1-F7", "F7-T7", "T7-P7", "P7-O1", "FP1-F3", "F3-C3", "C3-P3", "P3-O1"),
    *("FP2-F4", "F4-C4", "C4-P4", "P4-O2", "FP2-F8", "F8-T8", "T8-P8", "P8-O2"),
    *("FZ-CZ", "CZ-PZ"),
)
Recipe = tuple[tuple[int, int], ...]
"""A channel as a sum of a file's rows: (row, sign) pairs."""

_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_TYPOS = {"01": "O1", "02": "O2"}
_SCALP = re.compile(r"(FP|AF|F|FC|FT|C|CP|T|TP|P|PO|O)(\d{1,2}|Z)(-|$)")
_NOT_EEG = re.compile(
    r"ECG|EKG|EOG|EMG|ANNOTATIONS|^(POL )?(VNS|LOC-ROC|LUE|RAE|CHIN|RESP|TEMP |STATUS|TRIG|STI "
    r"|S[AP]O2|PHOTIC|MARKER|EVENT|PULSE|PLETH|IBI$|BURSTS|SUPPR|HR$|MK$|[LR]OC$|DC\d|\$)"
)
_REFERENCE = ""


def standard_names(labels: Sequence[str]) -> tuple[str, ...]:
    """The name of each label: "EEG T3-Ref" is "T7". Rows that are not EEG, or repeat, get ""."""
    upper = [label.strip().upper() for label in labels]
    electrodes = [_electrodes(label) for label in upper]
    present = {name for pair in electrodes for name in pair}
    # Implanted strips may be numbered T1 to T8, or 01 to 16: rename only where nothing clashes.
    renamed = {old: new for old, new in _OLD_NAMES.items() if new not in present}
    if "03" not in present:
        renamed |= {old: new for old, new in _TYPOS.items() if new not in present}
    typed = any(label.startswith("EEG ") for label in upper)
    names: list[str] = []
    for label, pair in zip(upper, electrodes, strict=True):
        name = "-".join(renamed.get(electrode, electrode) for electrode in pair)
        other_type = typed and " " in label and not label.startswith("EEG ")
        is_eeg = not _NOT_EEG.search(label) and (not other_type or on_scalp(name))
        names.append(name if is_eeg and name not in names else "")
    return tuple(names)


def on_scalp(name: str) -> bool:
    return bool(_SCALP.match(name))


def _electrodes(label: str) -> list[str]:
    label = re.sub(r"^(EEG|POL)[ _]+(?=\D)", "", label)
    parts = [part.strip(" .") for part in label.split("-")]
    if len(parts) > 2 and parts[-1].isdigit():  # MNE's suffix for a repeated label
        parts.pop()
    if len(parts) == 2 and (parts[1] == "REF" or not parts[0]):
        parts.pop()
    return [part for part in parts if part]


@lru_cache(maxsize=4096)
def recipe(name: str, available: tuple[str, ...]) -> Recipe | None:
    """The shortest signed sum of `available` rows that gives `name`, or None."""
    if name in available:
        return ((available.index(name), 1),)
    start, goal = _ends(name)
    pairs = [(row, *_ends(other)) for row, other in enumerate(available) if other]
    paths: dict[str, Recipe] = {start: ()}
    queue = deque([start])
    while queue and goal not in paths:
        here = queue.popleft()
        for row, plus, minus in pairs:
            for source, target, sign in ((plus, minus, 1), (minus, plus, -1)):
                if source == here and target not in paths:
                    paths[target] = (*paths[here], (row, sign))
                    queue.append(target)
    return paths.get(goal) or None


def _ends(name: str) -> tuple[str, str]:
    plus, _, minus = name.partition("-")
    return plus, minus or _REFERENCE


def recipes(
    names: Sequence[str], available: tuple[str, ...], owner: str, way_out: str
) -> list[Recipe]:
    """A recipe for each name, or an error about `owner` that ends with `way_out`."""
    found = [recipe(name, available) for name in names]
    if missing := [name for name, each in zip(names, found, strict=True) if each is None]:
        raise UserError(
            f"{owner} has no channel {listing(missing)}, and it cannot be derived from those it "
            f"has ({listing(filter(None, available))}). {way_out}"
        )
    return [each for each in found if each]


def common_channels(montages: Sequence[tuple[str, ...]]) -> tuple[str, ...]:
    """The channels that every montage has or can derive, in the order of the commonest one."""
    counts = Counter(montages)
    candidates = dict.fromkeys(name for montage, _ in counts.most_common() for name in montage)
    chosen: list[str] = []
    for name in filter(None, candidates):
        if all(name in montage for montage in counts):
            chosen.append(name)
        elif all(recipe(name, montage) for montage in counts):
            mirror = "-".join(reversed(_ends(name)))
            chosen += [] if mirror in chosen else [name]
    return tuple(chosen)


def choose_channels(
    wanted: str | Sequence[str], recordings: Sequence[Recording]
) -> tuple[str, ...]:
    """Resolve the `source.channels` setting against a patient's recordings."""
    if wanted == "common":
        if names := common_channels([recording.channels for recording in recordings]):
            return names
        usual = Counter(each.channels for each in recordings).most_common(1)[0][0]
        odd = [each.path.name for each in recordings if each.channels != usual]
        raise UserError(
            f"The files in {recordings[0].path.parent} share no EEG channel ({listing(odd)} "
            'differ from the rest). Set source.channels to "bipolar18", or leave files out with '
            "source.skip."
        )
    names = BIPOLAR18 if wanted == "bipolar18" else standard_names(wanted)
    if not all(names):
        refused = [label for label, name in zip(wanted, names, strict=True) if not name]
        raise UserError(f"source.channels: {listing(refused)} is repeated or not EEG. Remove it.")
    way_out = 'Set source.channels to "common", or leave the file out with source.skip.'
    for recording in recordings:
        recipes(names, recording.channels, str(recording.path), way_out)
    return names
