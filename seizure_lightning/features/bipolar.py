"""Which contacts of implanted shafts are neighbours, judged by their names."""

import re
from collections import defaultdict
from collections.abc import Sequence

from seizure_lightning.sources.channels import on_scalp, recipe
from seizure_lightning.sources.channels.spelling import ends

_CONTACT = re.compile(r"(.*?)(\d+)")


def neighbours(channels: Sequence[str]) -> tuple[tuple[str, ...], list[str]]:
    """The names of the pairs, such as "LA1-LA2", and the channels that are in none.

    Contacts either side of a missing one are not neighbours. A pair that a file has stays.
    """
    shafts: dict[str, dict[int, str]] = defaultdict(dict)
    electrodes = [each for name in channels for each in ends(name) if each]
    for electrode in electrodes:
        if match := _CONTACT.fullmatch(electrode):
            shafts[match[1]][int(match[2])] = electrode
    pairs, used = [], set()
    for shaft, contacts in shafts.items():
        if _is_scalp_row(shaft, contacts, electrodes):
            continue
        for number in sorted(each for each in contacts if each + 1 in contacts):
            pair = f"{contacts[number]}-{contacts[number + 1]}"
            if rows := recipe(pair, tuple(channels)):
                pairs.append(pair)
                used |= {row for row, _ in rows}
    return tuple(pairs), [name for row, name in enumerate(channels) if row not in used]


def _is_scalp_row(shaft: str, contacts: dict[int, str], electrodes: Sequence[str]) -> bool:
    """F3 and F4 lie on opposite sides of the head, but a shaft may be called F too."""
    if shaft in ("A", "M") and set(contacts) <= {1, 2}:  # the ears, or behind them
        return any(map(on_scalp, electrodes))
    # On the scalp, a row without a midline electrode has consecutive numbers only from 7 to 10.
    three_in_a_row = any({each, each + 1, each + 2} <= contacts.keys() for each in range(1, 7))
    return all(map(on_scalp, contacts.values())) and (
        f"{shaft}Z" in electrodes or not three_in_a_row
    )
