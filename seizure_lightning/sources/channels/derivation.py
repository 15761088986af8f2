"""Bipolar pairs, derived from the rows that a file has."""

from collections import Counter, deque
from collections.abc import Sequence
from functools import lru_cache

from seizure_lightning.errors import UserError, listing
from seizure_lightning.sources.channels.spelling import ends

Recipe = tuple[tuple[int, int], ...]
"""A channel as a sum of a file's rows: (row, sign) pairs."""


@lru_cache(maxsize=4096)
def recipe(name: str, available: tuple[str, ...]) -> Recipe | None:
    """The shortest signed sum of `available` rows that gives `name`, or None."""
    if name in available:
        return ((available.index(name), 1),)
    start, goal = ends(name)
    plus, _, minus = name.partition("-")
    if plus and minus and {plus, minus} <= set(available):
        start, goal = plus, minus
    pairs = [(row, *ends(other)) for row, other in enumerate(available) if other]
    paths: dict[str, Recipe] = {start: ()}
    queue = deque([start])
    while queue and goal not in paths:
        here = queue.popleft()
        for row, plus, minus in pairs:
            for source, target, sign in ((plus, minus, 1), (minus, plus, -1)):
                if source == here and target not in paths:
                    paths[target] = (*paths[here], (row, sign))
                    queue.append(target)
    return paths.get(goal) or None


def recipes(
    names: Sequence[str], available: tuple[str, ...], owner: str, way_out: str
) -> list[Recipe]:
    """A recipe for each name, or an error about `owner` that ends with `way_out`."""
    found = [recipe(name, available) for name in names]
    if missing := [name for name, each in zip(names, found, strict=True) if each is None]:
        raise UserError(
            f"{owner} has no channel {listing(missing)}, and it cannot be derived from those it "
            f"has ({listing(filter(None, available))}). {way_out}"
        )
    return [each for each in found if each]


def common_channels(montages: Sequence[tuple[str, ...]]) -> tuple[str, ...]:
    """The channels that every montage has or can derive, in the order of the commonest one."""
    counts = Counter(montages)
    candidates = dict.fromkeys(name for montage, _ in counts.most_common() for name in montage)
    chosen: list[str] = []
    for name in filter(None, candidates):
        if all(name in montage for montage in counts):
            chosen.append(name)
        elif all(recipe(name, montage) for montage in counts):
            mirror = "-".join(reversed(ends(name)))
            chosen += [] if mirror in chosen else [name]
    return tuple(chosen)
