"""What the text of an annotation or an event says about a seizure."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from fnmatch import fnmatchcase
from functools import lru_cache
from itertools import pairwise, takewhile

from seizure_lightning.sources.marks import vocabulary as v


class Role(Enum):
    SEIZURE = "it marks a seizure"
    START = "it marks a seizure's onset"
    END = "it marks a seizure's end"
    BARE_END = "it marks an end, and does not say of what"
    UNCLEAR = "it is taken as a remark on a marked seizure"
    HINT = "it may speak of a seizure, and does not mark one"
    OTHER = "it does not speak of a seizure"


MARKING = (Role.SEIZURE, Role.START, Role.END)
_BREAK = "|"
_EDGES = v.START | v.END | v.START_IF_LAST | v.END_IF_LAST
_KNOWN = "|".join(sorted(_EDGES | v.DENIAL_BEFORE | v.DENIAL_AFTER | v.NOT_EPILEPTIC))
_PIECE = rf"({_KNOWN}|eeg|clinical|detected)?"
_GLUED = re.compile(rf"{_PIECE}(of)?(seizure|sz|ictal)(\d*){_PIECE}(\d*)")
_REWRITES = (
    (r"\d+:\d\d(:\d\d)?([.,]\d+)?", " "),
    (r"non[\s_-]*epileptic", "nonepileptic"),
    (r"non[\s_-]*(?=motor|convulsive|clinical)", ""),
    (r"inter[\s_-]*ictal", "interictal"),
    (r"\b(no\.?|nr\.?) ?(?=\d)", ""),
    (r"\b(during|while|from|in|out of) (a?sleep|awake|wakefulness)\b", ""),
    (r"\br/o\b", "rule out"),
    (r"\bw/o\b", "without"),
    (r"\bw/", "with "),
    (r"[,;:()\[\]/|]|\s-+\s|[.!](\s|$)|(?=\bwith(out)?\b)", f" {_BREAK} "),
)
_COUNTER = re.compile(r"\d|^([a-z]|[ivx]{2,4})$")
"""A number, a contact such as LA1, a letter or a Roman numeral."""
_SZCORE = re.compile(r"sz[_-](foc|gen|uo|unk)[\w-]*")
_MARKER_TYPE = re.compile(r"^(comment|stimulus|response|marker|event|note) ?[/:]")


@dataclass(frozen=True)
class Words:
    """A site's own marks. Each list that is given replaces our English words for that edge."""

    onsets: tuple[str, ...] = ()
    offsets: tuple[str, ...] = ()


@lru_cache(maxsize=2**16)
def meaning(text: str, site: Words) -> tuple[Role, int | None]:
    """The text's role, and the seizure's number if it gives one."""
    words = words_of(text)
    role = _english(_folded(text), words)
    own = [
        (closeness, len(phrase), edge)
        for edge, phrases in ((Role.END, site.offsets), (Role.START, site.onsets))
        for phrase in phrases
        if (closeness := _closeness(phrase, text))
    ]
    replaced = site.offsets if role in (Role.END, Role.BARE_END) else site.onsets
    if own:
        closeness, _, edge = max(own, key=lambda match: match[:2])
        if closeness > 1:
            role = edge
        elif role is not Role.END or replaced:
            role = Role.HINT if v.SEIZURE & set(words) else Role.UNCLEAR
    elif replaced and role is not Role.OTHER:
        role = Role.HINT
    numbered = (
        int(word)
        for before, word in pairwise(words)
        if word.isdecimal() and len(word) < 5 and before in {*v.SEIZURE, *_EDGES, "number", "event"}
    )
    return role, next(numbered, None)


def _folded(text: str) -> str:
    """Without letter case or accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(each for each in letters if not unicodedata.combining(each)).strip()


def words_of(text: str) -> list[str]:
    text = _folded(text)
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    words: list[str] = []
    for word in re.findall(r"[^\W_]+|[?|]", text):
        glued = _GLUED.fullmatch(word)
        words += filter(None, glued.groups()) if glued else [word]
    return words


def _closeness(phrase: str, text: str) -> int:
    """4 if `text` is `phrase`, 3 if a wildcard fits, 2 if it holds it, 1 if it may, else 0."""
    phrase, text = _folded(phrase), _folded(text)
    texts = (text, _MARKER_TYPE.sub("", text).strip())
    token = r"[^\W\d_]+|\d+|\?" if re.search(r"\d", phrase) else r"[^\W\d_]+|\?"
    wanted, *given = (re.findall(token, each) for each in (phrase, *texts))
    if phrase in texts or (wanted and wanted in given and "*" not in phrase):
        return 4
    if "*" in phrase:
        return 3 * any(fnmatchcase(each, phrase.replace("[", "[[]")) for each in texts)
    words = given[1]
    if not wanted or all(words[i : i + len(wanted)] != wanted for i in range(len(words))):
        return 0
    plain = not (set(words) - set(wanted)) & (v.DOUBT | v.DENIAL_BEFORE)
    return 2 if plain and len(wanted) > 1 and words[: len(wanted)] == wanted else 1


def _english(text: str, words: Sequence[str]) -> Role:
    anchors = [i for i, word in enumerate(words) if word in v.SEIZURE or word in v.SEIZURE_CODES]
    if not anchors:
        told = [word for word in words if word != _BREAK and not word.isdecimal()]
        if told and told[-1] in v.END and set(told[:-1]) <= v.DESCRIPTIVE:
            return Role.BARE_END
        return Role.HINT if "seizure" in text or v.HINTS & set(words) else Role.OTHER
    roles = (_around(words, anchor, bool(_SZCORE.fullmatch(text))) for anchor in anchors)
    role = next((role for role in roles if role is not Role.HINT), Role.HINT)
    if v.NOT_EPILEPTIC & set(words):
        return Role.HINT
    return Role.UNCLEAR if role is not Role.HINT and v.DOUBT & set(words) else role


def _is_neutral(word: str) -> bool:
    known = word in v.DESCRIPTIVE or word in _EDGES or word in v.SEIZURE
    return known or bool(_COUNTER.search(word))


def _around(words: Sequence[str], anchor: int, is_code: bool) -> Role:
    """Read outwards from the word for seizure, as far as the words are known."""
    left, right = [*reversed(words[:anchor]), _BREAK], [*words[anchor + 1 :], _BREAK]
    before, after = list(takewhile(_is_neutral, left)), list(takewhile(_is_neutral, right))
    stop_left, stop_right = left[len(before)], right[len(after)]
    if stop_left in v.DENIAL_BEFORE or stop_right in v.DENIAL_AFTER:
        return Role.HINT
    clauses = [each.split() for each in " ".join(words).split(_BREAK)]
    asides = [each for each in clauses if all(map(_is_neutral, each)) and not v.SEIZURE & set(each)]
    following = [after if stop_right == _BREAK else [*after, stop_right], *asides]
    last = {each[-1] for clause in following if (each := [x for x in clause if x.isalpha()])}
    later = {word for clause in following for word in clause}
    starts = bool(later & v.START or last & v.START_IF_LAST)
    ends = bool(v.END & {*before, *later} or last & v.END_IF_LAST)
    if stop_left != _BREAK or (starts and ends):
        return Role.UNCLEAR
    if ends:
        return Role.END
    if any(
        (word in ("no", "without") and then in v.ESSENTIAL)
        or (word in ("not", "never") and then not in v.BEHAVIOUR)
        for word, then in pairwise(right)
    ):
        return Role.UNCLEAR
    if starts or v.START & set(before):
        return Role.START
    return Role.SEIZURE if is_code or stop_right in (_BREAK, "no", "not") else Role.UNCLEAR
