"""The error that a user can mend, and the helpers that word it."""

from collections.abc import Iterable
from difflib import get_close_matches


class UserError(ValueError):
    """A mistake in settings or data. The message names the cause and the way out."""


class FoldError(UserError):
    """One fold cannot be trained or scored. The other folds go on."""


def require(*checks: tuple[bool, str]) -> None:
    """Raise one error that lists the message of every check that does not hold."""
    problems = [message for holds, message in checks if not holds]
    if problems:
        raise UserError("\n".join(problems))


def within(name: str, value: float, low: float, high: float) -> tuple[bool, str]:
    """A check for `require`. NaN fails it."""
    return low <= value <= high, f"{name} must be between {low:g} and {high:g}, but is {value}."


def listing(names: Iterable[object], most: int = 8) -> str:
    """Names for a message, cut short when there are many."""
    words = [str(name) for name in names]
    return ", ".join([*words[:most], "..."] if len(words) > most else words) or "none"


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or nothing."""
    close = get_close_matches(word, list(known), n=1)
    return f" Did you mean {close[0]}?" if close else ""
