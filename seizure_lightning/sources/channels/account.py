"""What became of each label in a patient's files."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

from seizure_lightning.errors import listing
from seizure_lightning.sources.channels.choice import BIPOLAR18
from seizure_lightning.sources.channels.derivation import recipe
from seizure_lightning.sources.channels.spelling import on_scalp, shaft
from seizure_lightning.sources.channels.strays import contacts_beside_scalp
from seizure_lightning.timeline import Item, Recording, Row

_ALL = 10_000


def channel_account(
    recordings: Sequence[Recording], chosen: tuple[str, ...], automatic: bool
) -> tuple[list[Item], list[str]]:
    """The items, and notes on those that could change a result. `automatic` means "common"."""
    items: dict[Item, None] = {}
    noted: dict[str, dict[str, None]] = defaultdict(dict)
    standard = set(BIPOLAR18) <= set(chosen)
    for rows, channels in dict.fromkeys((each.rows, each.channels) for each in recordings):
        needed = {row for name in chosen for row, _ in recipe(name, channels) or ()}
        for index, row in enumerate(rows or [Row(name, name) for name in channels]):
            if row.label.upper().endswith("DF ANNOTATIONS") or not (row.label or rows):
                continue
            doubtful = row.doubtful and (automatic or index in needed)
            if index in needed:
                reason = f"as {row.name}" if row.name in chosen else "to derive other channels"
            elif row.left_out or not row.name:
                reason = row.left_out or "it is not EEG"
            elif automatic:
                lacking = [x.path.name for x in recordings if not recipe(row.name, x.channels)]
                reason = f"it is not in {listing(dict.fromkeys(lacking), 3)}"
                reason = reason if lacking else "it mirrors another channel"
                # Extra scalp leads come and go beside a whole standard montage.
                doubtful = bool(lacking) and not (standard and on_scalp(row.name))
            else:
                reason = "source.channels does not name it"
            items[Item("channels", row.label, index in needed, reason)] = None
            if doubtful:
                noted["" if index in needed else reason][
                    f"{row.label} as {row.name}" if index in needed else row.label
                ] = None
    notes = [
        f"Left out, as {reason}: {listing(labels, _ALL)}. source.channels chooses otherwise."
        if reason
        else f"Check these channels, whose labels or names clash: {listing(labels, _ALL)}."
        for reason, labels in noted.items()
    ]
    if automatic and (contacts := contacts_beside_scalp(chosen)):
        shafts = (list(group) for _, group in groupby(contacts, shaft))
        named = listing((f"{each[0]} to {each[-1]}" for each in shafts), _ALL)
        notes.append(
            f"Taken for implanted contacts, beside a scalp montage: {named}. "
            "source.channels chooses otherwise."
        )
    return list(items), notes
