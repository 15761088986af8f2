"""The settings that a sweep's winners were tested with, and how to tell of several at once."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from seizure_lightning.errors import UserError
from seizure_lightning.files.dotted import flattened
from seizure_lightning.reporting.prose import Flat, Used

_NUMBER = re.compile(r"(?<![\w.])(\d+(?:\.\d+)?(?:e-?\d+)?)(?!\w)")


def winners(results: Flat) -> list[Mapping[str, Any]]:
    """The tuned values of each finished fold."""
    return [x["tuned"] for each in results["patients"] for x in each["folds"] if "tuned" in x]


def used_settings(settings: Mapping[str, Any], results: Flat) -> Used:
    """`settings` is the run's config.yaml, which holds the untuned values."""
    flat = flattened(settings)
    counts = Counter(json.dumps(each, sort_keys=True) for each in winners(results))
    used = [(_with(settings, flat, json.loads(x)), count) for x, count in counts.most_common()]
    return used or [(flat, 1)]


def _with(settings: Mapping[str, Any], flat: Flat, tuned: Mapping[str, Any]) -> Flat:
    """Another class brings settings of its own, which only the experiment knows."""
    if any(isinstance(settings.get(key), Mapping) for key in tuned):
        from seizure_lightning.experiment.experiment import Experiment  # it imports Lightning

        try:
            return flattened(Experiment(dict(settings)).changed(tuned).settings)
        except UserError:  # a user's class that is no longer there
            pass
    return {**flat, **flattened(tuned)}


def merged(versions: Iterable[tuple[Sequence[str], int]]) -> list[str]:
    """One account from each version's sentences and its number of folds.

    Numbers that differ become a range, and a sentence that holds for some folds says so.
    """
    numbers, folds, total = defaultdict(list), Counter[tuple[str, ...]](), 0
    order: list[tuple[str, ...]] = []
    for sentences, count in versions:
        total, at = total + count, 0
        for parts in map(_NUMBER.split, dict.fromkeys(sentences)):
            if (words := tuple(parts[::2])) not in order:
                order.insert(at, words)
            at = order.index(words) + 1
            numbers[words].append(parts[1::2])
            folds[words] += count
    said = []
    for words in order:
        ranges = [_range(same) for same in zip(*numbers[words], strict=True)]
        text = "".join(x + y for x, y in zip(words, [*ranges, ""], strict=True))
        some = f"In {folds[words]} of {total} folds, {text[0].lower()}{text[1:]}"
        said.append(text if folds[words] >= total else some)
    return said


def _range(numbers: Sequence[str]) -> str:
    return " to ".join(dict.fromkeys(pick(numbers, key=float) for pick in (min, max)))
