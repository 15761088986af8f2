"""Blocks of one recording, worked on side by side."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Block = TypeVar("Block")
Result = TypeVar("Result")
_MOST_THREADS = 4
"""One thread reads and writes for all, and cannot keep more busy."""


def side_by_side(work: Callable[[Block], Result], blocks: Iterable[Block]) -> Iterator[Result]:
    """`map`, on as many threads as torch may use. It reads only a few blocks ahead."""
    import torch

    def alone() -> None:
        torch.get_num_threads()  # or the thread's first operation would undo the next line
        torch.set_num_threads(1)

    allowed = torch.get_num_threads()
    threads = min(allowed, _MOST_THREADS)
    if threads == 1:
        yield from map(work, blocks)
        return
    begun: deque[Future[Result]] = deque()
    try:
        with ThreadPoolExecutor(threads, initializer=alone) as pool:
            for block in blocks:
                begun.append(pool.submit(work, block))
                if len(begun) > threads:
                    yield begun.popleft().result()
            while begun:
                yield begun.popleft().result()
    finally:
        torch.set_num_threads(allowed)  # threads that start later take the last number set
