"""Beside a scalp montage, the labels that are no electrode: spare inputs, limbs, a battery.

Such inputs have endless names, so we say what an electrode is. It is a site on the head, or a
contact of a shaft, strip or grid, whose numbers begin near 1 and run on.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from seizure_lightning.sources.channels.spelling import has_scalp_landmarks
from seizure_lightning.timeline import Row

STRAY = "it is no electrode, beside a scalp montage"
_ROWS = "FP|AFP|AFF?|FF[CT]|FCC|FTT|F[CT]?|CCP|TTP|CPP|TPP|[CT]P?|PPO|POO?|P|OI|O"
_SITE = rf"(?:{_ROWS})(?:Z|(?:1[0-2]|0?[1-9])[HP]?)|[NI]Z|(?:A|M|I|SPH?|CB|ZYG?|NP|FO)[12]"
"""The 10-5 system, and the ear, mastoid, sphenoidal and other leads that go with it."""
_SITE_WORD = re.compile(rf"(?:^|[\W_]|^EEG)({_SITE})(?=$|[\W_]|REF|AV|[A-Z]{{1,3}}[\dZ])")
_NUMBERED = re.compile(r"(.*?)[ _-]*(\d+)'*(?:-.*)?")
_INPUTS = re.compile(r"X|IN|B[NP]|ACC?|(AUX|INPUT|BIP|EX[GT]|MISC|DIG|SPARE|ACCEL).*|.*(LEG|ARM)")
"""Numbered from 1, these would pass for a shaft."""
_UNNAMED = re.compile(r"(EEG|CH|CHAN|CHANNEL)?[ _-]*\d+")
_FEWEST_CONTACTS, _LONGEST_STEP = 3, 4


def without_strays(rows: Sequence[Row]) -> tuple[Row, ...]:
    names = [row.name for row in rows if not row.left_out]
    if not _has_montage(names):
        return tuple(rows)
    contacts = set(contacts_among(names))
    # Where an implant has most of the channels, any numbered label may be one of its contacts.
    mostly_implanted = 2 * len(contacts) > len(names)

    def is_stray(row: Row) -> bool:
        site = _site(row.name)
        # Beside F3 itself, "CQ_F3" or "F3 impedance" only tells of it.
        known = site and (row.name.partition("-")[0] == site or site not in names)
        known = known or (row.name in contacts and not _UNNAMED.fullmatch(row.name))
        numbered = mostly_implanted and re.search(r"\d", row.name)
        typed = row.label.strip().upper().startswith(("SEEG", "IEEG", "ECOG"))
        return not (row.left_out or known or numbered or typed)

    return tuple(x._replace(left_out=STRAY, doubtful=True) if is_stray(x) else x for x in rows)


def as_electrode(row: Row) -> Row:
    """The row in use, if it was left out only as a stray."""
    return row._replace(left_out="", doubtful=False) if row.left_out == STRAY else row


def contacts_beside_scalp(names: Sequence[str]) -> list[str]:
    """Those that the user should check, as a few numbered inputs look the same."""
    more_than_references = sum(map(bool, map(_site, names))) > 3
    return contacts_among(names) if more_than_references and _has_montage(names) else []


def contacts_among(names: Iterable[str]) -> list[str]:
    """Without those that scalp sites are called too."""
    shafts: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for name in names:
        if (contact := _NUMBERED.fullmatch(name)) and not _INPUTS.fullmatch(contact[1]):
            shafts[contact[1]].append((int(contact[2]), name))
    found = []
    for shaft in shafts.values():
        run: list[str] = []
        last = 0
        for number, name in sorted(shaft):
            if number - last <= _LONGEST_STEP:
                run, last = [*run, name], number
        found += run if len(run) >= _FEWEST_CONTACTS else []
    return [name for name in found if not _site(name)]


def _site(name: str) -> str:
    found = _SITE_WORD.search(name.partition("-")[0])
    return found[1] if found else ""


def _has_montage(names: Sequence[str]) -> bool:
    """Shafts may be called C or T as well, but then their numbers run on from 1."""
    sites = set(map(_site, names)) - {""}
    if has_scalp_landmarks(sites):
        return len(sites) > 1
    shafts = any({site[:-1] + "2", site[:-1] + "3"} <= sites for site in sites if site[-1] == "1")
    return len(sites) > 2 and not shafts and not contacts_among(names)
