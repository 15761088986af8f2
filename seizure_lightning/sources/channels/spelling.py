"""What a label says: its electrode or its pair, without the exporter's decoration."""

import re
from collections.abc import Iterable, Sequence

_OLD_SITES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_TYPOS = {"01": "O1", "02": "O2"}
_SITE = re.compile(r"(FP|AF|F|FC|FT|C|CP|T|TP|P|PO|O)(\d{1,2}|Z)")
_LANDMARKS = {"FP1", "FP2", "FPZ", "FZ", "CZ", "PZ", "OZ"}
_REFERENCES = {"AV", "AVG", "AR", "LE", "CZ"}
_PREFIX = re.compile(r"^((EEG|POL|SEEG|IEEG|ECOG)[ _]+)+(?=\D)")
_PRIMES = str.maketrans(dict.fromkeys("\u2018\u2019\u2032\xb4`", "'"))
_CONTACT = re.compile(r"(.*?\D)[ _-]*(\d+)'*")


def spelled(label: str) -> str:
    """ "POL B'1-Ref" is "B'1". A dummy such as "-" or ".-0" is ""."""
    text = _PREFIX.sub("", label.strip().upper().translate(_PRIMES))
    parts = [part.strip(" .") for part in text.split("-")]
    if not parts[0] and not re.search(r"[^\W\d]", text):
        return ""
    if len(parts) > 1 and parts[-1] == "REF":
        parts.pop()
    return "-".join(filter(None, parts))


def ends(name: str) -> tuple[str, str]:
    """A pair's two electrodes; else the name and "", since "L-AMY-1" is one contact."""
    for dash in re.finditer("-", name):
        plus, minus = name[: dash.start()], name[dash.end() :]
        complete = _CONTACT.fullmatch(plus) or _SITE.fullmatch(plus) or minus in _REFERENCES
        if complete and minus[:1].isalpha():
            return plus, minus
    return name, ""


def on_scalp(name: str) -> bool:
    return bool(_SITE.fullmatch(name.partition("-")[0]))


def is_scalp_pair(name: str) -> bool:
    return all(map(_SITE.fullmatch, ends(name)))


def shaft(name: str) -> str:
    """What a numbered contact shares with its neighbours: "LA" for "LA3". Otherwise ""."""
    contact = _CONTACT.fullmatch(ends(name)[0])
    return contact[1].strip(" _-") if contact else ""


def electrodes(names: Iterable[str]) -> set[str]:
    return {part for name in names for part in name.split("-")}


def has_scalp_landmarks(present: set[str]) -> bool:
    """A shaft in the frontal pole may be called FP, but then it has a third contact."""
    return bool(present & _LANDMARKS) and "FP3" not in present


def is_implanted(names: Sequence[str]) -> bool:
    """Whether T3 is the third contact of a strip here, and not the scalp site now called T7."""
    present = electrodes(names)
    if any(old in present and new in present for old, new in _OLD_SITES.items()):
        return True
    third_contacts = [name for name in names if re.search(r"\D0*3$", name) and not on_scalp(name)]
    strips = bool(third_contacts) or {"T1", "T2", "T3"} <= present
    return strips and not has_scalp_landmarks(present)


def modern(name: str, present: set[str]) -> str:
    """A scalp channel under today's names, and with O1 for the mistyped 01."""
    parts = name.split("-")
    if len(parts) > 2 or parts[0] in ("L", "R"):
        return name
    renamed = dict(_OLD_SITES)
    mistyped = "03" not in present and any(map(on_scalp, present))
    if mistyped and (on_scalp(name) or parts[0] in _TYPOS):
        renamed |= {old: new for old, new in _TYPOS.items() if new not in present}
    return "-".join(renamed.get(part, part) for part in parts)


def without_copy_number(label: str, labels: Sequence[str]) -> str:
    """MNE tells repeated labels apart as "T8-P8-0" and "T8-P8-1". "L-AMY-1" is no such label."""
    stem, _, number = label.rpartition("-")
    if not number.isdigit():
        return label
    copied = {f"{stem}-0", f"{stem}-1"} <= set(labels) and ends(spelled(stem))[1]
    is_copy = copied or stem.upper().endswith("-REF") or is_scalp_pair(spelled(stem))
    return stem if is_copy else label
