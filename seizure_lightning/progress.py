"""One bar for a whole run. Each piece of work knows only its own share, and need not know more."""

import logging
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from typing import TypeVar

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn

_T = TypeVar("_T")
_LEAST_SHARE = 1e-4
"""Before so much is done, the time left is not guessed."""


@dataclass
class _Bar:
    drawn: Progress
    task: TaskID
    began_at: float
    done: float = 0.0
    low: float = 0.0
    width: float = 1.0
    """With `low`, the part of the bar that belongs to the work in hand."""


_bars: list[_Bar] = []


@contextmanager
def whole_run(is_wanted: bool = True) -> Iterator[None]:
    """Draw the bar, if this is a terminal and none is drawn yet."""
    console = Console(file=sys.stderr)
    if _bars or not (is_wanted and console.is_terminal):
        yield
        return
    what, left = (TextColumn(f"{{task.fields[{x}]}}", markup=False) for x in ("what", "left"))
    columns = (BarColumn(), TaskProgressColumn(), left, what)
    with Progress(*columns, console=console, transient=True) as drawn, _logging_above(console):
        _bars.append(_Bar(drawn, drawn.add_task("", total=1, what="", left=""), time.monotonic()))
        try:
            yield
        finally:
            _bars.pop()


def parts(items: Sequence[_T]) -> Iterator[_T]:
    """Each item in turn, with an equal part of the work in hand."""
    if not _bars:
        yield from items
        return
    (bar,) = _bars
    low, width = bar.low, bar.width
    try:
        for index, item in enumerate(items):
            bar.low, bar.width = low + width * index / len(items), width / len(items)
            yield item
            reach(1)
    finally:
        bar.low, bar.width = low, width


def reach(share: float) -> None:
    """So much of the work in hand is done. The bar never goes back."""
    for bar in _bars:
        bar.done = max(bar.done, bar.low + bar.width * min(share, 1))
        if bar.done >= _LEAST_SHARE:
            left_s = (time.monotonic() - bar.began_at) * (1 - bar.done) / bar.done
            left = f"{timedelta(seconds=round(max(left_s, 0)))} left"
            bar.drawn.update(bar.task, completed=bar.done, left=left)


def say(what: str) -> None:
    """What is being done now."""
    for bar in _bars:
        bar.drawn.update(bar.task, what=what)


@contextmanager
def _logging_above(console: Console) -> Iterator[None]:
    """Rich has put itself in the place of standard error, which our handlers still hold."""
    handlers = logging.getLogger("seizure_lightning").handlers
    held = [
        x for x in handlers if isinstance(x, logging.StreamHandler) and x.stream is console.file
    ]
    for handler in held:
        handler.setStream(sys.stderr)
    try:
        yield
    finally:
        for handler in held:
            handler.setStream(console.file)
