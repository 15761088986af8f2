"""A file's labels as rows, each with a name of its own."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import count

from seizure_lightning.sources.channels import spelling
from seizure_lightning.sources.channels.former import former_names
from seizure_lightning.sources.channels.kinds import Verdict, verdicts
from seizure_lightning.sources.channels.strays import without_strays
from seizure_lightning.timeline import Row

SOUND: Verdict = ("", False)


@lru_cache(maxsize=256)
def name_rows(labels: tuple[str, ...], faults: tuple[Verdict, ...] = ()) -> tuple[Row, ...]:
    """`faults` are the header's own reasons to leave rows out, such as a type or a unit."""
    faults = faults or (SOUND,) * len(labels)
    plain = [spelling.without_copy_number(label.strip(), labels) for label in labels]
    names = [spelling.spelled(label) for label in plain]
    by_label = verdicts(plain, names)
    eeg = [name for name, (reason, _) in zip(names, by_label, strict=True) if not reason]
    if not spelling.is_implanted(eeg):
        present = spelling.electrodes(eeg)
        names = [spelling.modern(name, present) for name in names]
    former = former_names(["" if why else x for x, (why, _) in zip(labels, faults, strict=True)])
    rows = [
        Row(label, name, *(own if own[0] else fault), former_name)
        for label, name, own, fault, former_name in zip(
            labels, names, by_label, faults, former, strict=True
        )
    ]
    return without_strays(_told_apart(rows, plain))


def _told_apart(rows: list[Row], plain: Sequence[str]) -> tuple[Row, ...]:
    """Of rows with one name, a repeated label is left out, and another label keeps its own."""
    taken = {row.name for row in rows}
    seen: dict[str, list[str]] = {}
    # The plain name goes to a row that is used, and among those to the one that always had it.
    order = sorted(
        range(len(rows)), key=lambda i: (bool(rows[i].left_out), not rows[i].former_name)
    )
    for index in order:
        row, label = rows[index], plain[index]
        earlier = seen.setdefault(row.name, [])
        if row.name and earlier:
            # Two chains of a bipolar montage may share a pair, which is then the same signal.
            same_signal = spelling.is_scalp_pair(row.name)
            repeated = same_signal or label in earlier
            numbered = (f"{row.name}#{number}" for number in count(2))
            name = label
            while name in taken or (repeated and name == label):
                name = next(numbered)
            taken.add(name)
            if not row.left_out:
                reason = f"it repeats {row.name}" if repeated else ""
                row = row._replace(left_out=reason, doubtful=not same_signal)
            rows[index] = row._replace(name=name)
        earlier.append(label)
    return tuple(rows)


def used_names(rows: Sequence[Row]) -> tuple[str, ...]:
    return tuple("" if row.left_out else row.name for row in rows)
