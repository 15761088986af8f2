"""From marks on one clock to seizures. What can be read in two ways is refused."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from seizure_lightning.errors import UserError
from seizure_lightning.sources.clock import HEADER_RESOLUTION_S
from seizure_lightning.sources.marks.meaning import Role

NEAR_S = 300.0
"""Marks with different texts, such as an EEG onset and a clinical one, may lie this far apart."""
_REPEAT_S = 60.0
"""One text that comes twice marks one seizure only within this time."""
_MARKER_WIDTH_S = 2.0
"""Some viewers give every mark a small duration, which says nothing of the seizure's."""


class Mark(NamedTuple):
    time_s: float
    duration_s: float
    text: str
    role: Role
    number: int | None
    path: Path
    place: str
    """Where the user finds it."""

    def __str__(self) -> str:
        return f'"{self.text}" ({self.place})'


@dataclass
class Marked:
    """One seizure and its marks."""

    starts: list[Mark]
    ends: list[Mark] = field(default_factory=list)

    @property
    def onset_s(self) -> float:
        return self.starts[0].time_s

    @property
    def offset_s(self) -> float:
        spans = [mark.time_s + mark.duration_s for mark in self.starts if mark.duration_s]
        return max([self.onset_s, *spans, *(mark.time_s for mark in self.ends)])

    @property
    def is_open(self) -> bool:
        return not self.ends and all(mark.duration_s <= _MARKER_WIDTH_S for mark in self.starts)

    def admits(self, mark: Mark) -> bool:
        """False if the two carry different numbers."""
        return mark.number is None or all(x.number in (None, mark.number) for x in self.starts)


def paired(marks: Iterable[Mark], longest_s: float, way_out: str) -> list[Marked]:
    """The seizures that `marks` give, in order."""
    ordered = sorted(marks, key=lambda mark: mark.time_s)
    found: list[Marked] = []
    for mark in ordered:
        if mark.role in (Role.START, Role.SEIZURE):
            if found and _continues(found[-1], mark):
                found[-1].starts.append(mark)
            else:
                found.append(Marked([mark]))
        elif mark.role is Role.END:
            index = _ended_by(found, mark, way_out)
            found[index].ends.append(mark)
            _join_onsets(found, index, longest_s, way_out)
    for index in reversed(range(len(found) - 1)):
        seizure, then = found[index], found[index + 1].starts[0]
        soon = then.time_s - seizure.starts[-1].time_s <= _REPEAT_S
        if _awaits_an_end(seizure) and soon and seizure.admits(then) and _differ(seizure, then):
            found[index + 1].starts[:0] = seizure.starts
            del found[index]
    for mark in (mark for mark in ordered if mark.role is Role.BARE_END):
        last = next((each for each in reversed(found) if each.onset_s <= mark.time_s), None)
        if last and _awaits_an_end(last) and mark.time_s - last.onset_s <= NEAR_S:
            last.ends.append(mark)
    return found


def _differ(seizure: Marked, mark: Mark) -> bool:
    earlier = seizure.ends if mark.role is Role.END else seizure.starts
    return all(each.text.casefold() != mark.text.casefold() for each in earlier)


def _reach_s(seizure: Marked, mark: Mark) -> float:
    return NEAR_S if _differ(seizure, mark) else _REPEAT_S


def _awaits_an_end(seizure: Marked) -> bool:
    """A row that says "seizure" for one second is a whole seizure, and "onset" is not."""
    first = seizure.starts[0]
    return seizure.is_open and (first.role is Role.START or not first.duration_s)


def _continues(seizure: Marked, mark: Mark) -> bool:
    """Whether `mark` lies within the seizure, or carries it on in the next file."""
    late_s = mark.time_s - seizure.offset_s
    next_file = mark.path != seizure.starts[-1].path and not seizure.ends
    within = late_s < 0 or mark.time_s == seizure.onset_s
    return seizure.admits(mark) and (within or (next_file and late_s <= HEADER_RESOLUTION_S))


def _ended_by(found: list[Marked], end: Mark, way_out: str) -> int:
    index = len(found) - 1
    while index >= 0 and not found[index].admits(end):
        index -= 1
    if index >= 0:
        seizure = found[index]
        if seizure.is_open or end.time_s - seizure.offset_s <= _reach_s(seizure, end):
            return index
    raise UserError(f"The mark {end} ends a seizure that has no start. {way_out}")


def _join_onsets(found: list[Marked], index: int, longest_s: float, way_out: str) -> None:
    """Earlier onsets with no end of their own belong to the seizure that has just ended."""
    seizure = found[index]
    while index and not (earlier := found[index - 1]).ends:
        first, last = seizure.starts[0], earlier.starts[-1]
        if not all(map(earlier.admits, [*seizure.starts, *seizure.ends])):
            return
        near = first.time_s - last.time_s <= _reach_s(earlier, first)
        if near and (last.role is Role.START or _awaits_an_end(earlier)):
            index -= 1
            seizure.starts[:0] = found.pop(index).starts
        elif _awaits_an_end(earlier) and seizure.offset_s - earlier.onset_s <= longest_s:
            raise UserError(
                f"The marks {last} and {first} have one end, {seizure.ends[-1]}, so they may be "
                f"one seizure or two. {way_out}"
            )
        else:
            return
