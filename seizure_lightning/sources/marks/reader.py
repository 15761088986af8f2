"""The one reader of seizure marks, for annotations and BIDS events alike."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from seizure_lightning.errors import UserError, listing
from seizure_lightning.sources.clock import HEADER_RESOLUTION_S, checked_seizure
from seizure_lightning.sources.clock.bounds import FAR_S, MAX_OVERRUN_S, time_span
from seizure_lightning.sources.formats.signal_file import Annotation, SignalFile
from seizure_lightning.sources.marks.meaning import MARKING, Role, Words, meaning
from seizure_lightning.sources.marks.pairing import NEAR_S, Mark, Marked, paired
from seizure_lightning.timeline import Item, Seizure

_RANKS = {Role.START: 0, Role.END: 0, Role.SEIZURE: 1, Role.OTHER: 3}
_MOST_NAMED = 50
_PAUSE = re.compile(
    r"boundary|new segment|acq_skip|discontinu|rec(ording)? (start|pause|resume|gap)", re.IGNORECASE
)
_OWN_WORDS = "source.onset_marks and source.offset_marks name the texts that mark seizures"


class Findings(NamedTuple):
    seizures: list[Seizure]
    notes: list[str]
    items: list[Item]


@dataclass
class MarkReader:
    """Collects the marks of one patient."""

    words: Words
    longest_s: float
    marks: list[Mark] = field(default_factory=list)
    texts: dict[str, Role] = field(default_factory=dict)
    _outside: list[str] = field(default_factory=list)
    _remarks: list[str] = field(default_factory=list)
    _pauses: dict[str, None] = field(default_factory=dict)

    def role(self, text: str) -> Role:
        """What `text` means. From now on it is in the account."""
        return self.texts.setdefault(text, meaning(text, self.words)[0])

    def most_telling(self, texts: Sequence[str]) -> str:
        """Of an event's several texts, the first that says most about a seizure."""
        return min(
            texts, key=lambda text: _RANKS.get(meaning(text, self.words)[0], 2), default="n/a"
        )

    def add(self, each: Annotation, file: SignalFile, start_s: float, place: str) -> None:
        """A mark in `file`, which starts at `start_s`."""
        if (role := self.role(each.text)) is Role.OTHER:
            return
        at_s, number = file.elapsed_s(each.onset_s), meaning(each.text, self.words)[1]
        end_s = file.elapsed_s(each.onset_s + each.duration_s, ending=each.duration_s > 0)
        mark = Mark(start_s + at_s, end_s - at_s, each.text, role, number, file.path, place)
        # A seizure may outlast its file, so an end may lie beyond it.
        late_s, name = (at_s - file.length_s) * (role is not Role.END), file.path.name
        if role in MARKING and at_s < -FAR_S:
            self._remarks.append(f"Left out: the mark {mark}, {time_span(at_s)} before {name}.")
            return
        if role in MARKING and late_s > MAX_OVERRUN_S:
            self._outside.append(
                f"The mark {mark} lies outside {name}, which holds {file.length_s:g} s."
            )
        elif role in MARKING and (by_s := max(-at_s, late_s)) > HEADER_RESOLUTION_S:
            side = "before" if at_s < 0 else "after"
            self._remarks.append(f"The mark {mark} is {time_span(by_s)} {side} {name}. It counts.")
        self.marks.append(mark)

    def add_annotations(self, file: SignalFile, start_s: float) -> None:
        for each in file.annotations():
            if _PAUSE.search(each.text) and _is_unbroken_at(file, each.onset_s):
                self._pauses.setdefault(f'"{each.text}" in {file.path.name}')
            self.add(each, file, start_s, f"{file.path}, at {each.onset_s:g} s")

    def seizures(self, correction: str) -> Findings:
        """`correction` tells the user how to give the right times."""
        way_out = f"{correction}, or let {_OWN_WORDS}."
        if self._outside:
            raise UserError(f"{self._outside[0]} Check that the file is whole. {way_out}")
        for mark in self.marks:
            if mark.role in MARKING:
                checked_seizure(mark.place, 0, mark.duration_s)
        found = paired(self.marks, self.longest_s, way_out)
        seizures = [
            checked_seizure(
                " to ".join(map(str, [each.starts[0], *each.ends[-1:]])),
                each.onset_s,
                each.offset_s,
                self.longest_s,
            )
            for each in found
        ]
        if unclear := self._apart(seizures, [Role.UNCLEAR], NEAR_S, NEAR_S):
            raise UserError(
                f"It is unclear whether a seizure is marked by {_named(unclear)}. {way_out}"
            )
        notes = _notes(found) + self._remarks + self._pause_notes()
        loose = self._apart(seizures, [Role.UNCLEAR], 0, 0)
        loose += self._apart(seizures, [Role.HINT, Role.BARE_END], 0, NEAR_S)
        if loose := [x for x in loose if x.role is not Role.BARE_END or "offset" in x.text.lower()]:
            notes.append(f"Not taken for seizures: {_named(loose)}. If they are, {_OWN_WORDS}.")
        if not seizures:
            seen = listing((f'"{text}"' for text in self.texts), 4 * _MOST_NAMED)
            notes.append(f"No seizure was found. The texts seen are: {seen}. {_OWN_WORDS}.")
        used = {mark.text for each in found for mark in (*each.starts, *each.ends)}
        items = [Item("annotations", x, x in used, role.value) for x, role in self.texts.items()]
        return Findings(seizures, notes, items)

    def beside(self, seizures: Sequence[Seizure], authority: str) -> Findings:
        """The account of marks that `authority`, which gave `seizures`, overrules."""
        roles = [*MARKING, Role.UNCLEAR]
        notes = self._pause_notes()
        if unlisted := self._apart(seizures, roles, NEAR_S, NEAR_S):
            notes.append(f"Left out, as {authority} has no seizure there: {_named(unlisted)}.")
        reason = f"seizures come from {authority}"
        return Findings([], notes, [Item("annotations", x, False, reason) for x in self.texts])

    def _pause_notes(self) -> list[str]:
        return [
            f"There may be a pause of unknown length at {listing(self._pauses)}, where the file "
            "runs on unbroken. It is taken to last no time."
        ] * bool(self._pauses)

    def _apart(
        self, seizures: Sequence[Seizure], roles: Sequence[Role], before_s: float, after_s: float
    ) -> list[Mark]:
        return [
            mark
            for mark in self.marks
            if mark.role in roles
            and not any(onset - before_s <= mark.time_s <= end + after_s for onset, end in seizures)
        ]


def _is_unbroken_at(file: SignalFile, time_s: float) -> bool:
    at_s, margin_s = file.elapsed_s(time_s), HEADER_RESOLUTION_S
    return any(margin_s < at_s - onset_s < x - margin_s for onset_s, x in file.stretches())


def _named(marks: Iterable[Mark]) -> str:
    """Each text once, at its first place."""
    places: dict[str, list[Mark]] = {}
    for mark in marks:
        places.setdefault(mark.text, []).append(mark)
    more = (f"{first} and {len(rest)} more" if rest else first for first, *rest in places.values())
    return listing(more, _MOST_NAMED)


def _notes(found: Sequence[Marked]) -> list[str]:
    kinds = {
        "These seizures have no end, and are taken to end at once": [
            each.starts[0] for each in found if each.offset_s == each.onset_s
        ],
        "These marks are taken as part of the seizure that began just before them": [
            mark for each in found for mark in each.starts if mark.time_s > each.onset_s
        ],
        "These marks are taken to end the seizure before them": [
            end
            for each in found
            for end in each.ends[-1:]
            if end.role is Role.BARE_END or end.time_s > each.ends[0].time_s
        ],
    }
    return [f"{kind}: {_named(marks)}." for kind, marks in kinds.items() if marks]
