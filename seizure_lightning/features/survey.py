"""The signal check of all of a patient's recordings, each held against the others."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from seizure_lightning.evaluation.findings import Finding
from seizure_lightning.features.check import Checked
from seizure_lightning.features.levels import ROUGHNESS, SIZE
from seizure_lightning.features.profile import EDGES, GROSS, Profile, quantile, quietly
from seizure_lightning.protocol.surroundings import REACH_MIN
from seizure_lightning.timeline import Recording

_ALL_CHANNELS, _ONE_CHANNEL, _WITHOUT_NEIGHBOUR = np.log([1.2, 1.8, 3.0])
"""The least changes of scale that the equipment control is told of."""
_STEP_SHARE = 0.6
"""So much of the least change must come from one recording's end to the next one's start."""
_END_CELLS = 9
"""A minute."""


class _Outline(NamedTuple):
    """A recording's log amplitudes, as multiples of the usual ones.

    Each array has the median over the channels, then the median roughness beside that, and then
    each channel's amplitude beside it.
    """

    low: np.ndarray
    high: np.ndarray
    first: np.ndarray
    last: np.ndarray


def survey(
    recordings: Sequence[Recording], checked: Callable[[Recording], Checked]
) -> list[Finding]:
    """Every finding, on the patient's clock. It holds one recording's levels at a time."""
    usual = Profile.of(map(checked, recordings))
    found: list[Finding] = []
    rates, outlines, plain = {}, {}, {}
    for recording in recordings:
        own, name = checked(recording), recording.path.name
        rates[recording] = dict(zip(own.channels, own.rates_hz, strict=False))
        more = usual.departures(name, own) if usual else []
        found += [each.shifted(recording.start_s) for each in (*own.findings, *more)]
        if usual and len(own.levels):
            plain[recording] = usual.scale(name, own)
            if own.rates_hz:
                outlines[recording] = _outline(own, usual)
    other_rates = dict(_other_rates(rates))
    stepped = dict(_stepped(outlines, usual.channels)) if usual and outlines else {}
    for recording in recordings:
        steps, scales = stepped.get(recording, []), plain.get(recording, [])
        if recording in other_rates:  # which changes the amplitude and the bandwidth a little
            steps = []
        named = {x.channels for x in steps if x.kind == "scale"}
        scales = [x for x in scales if x.channels in named or not 1 / GROSS < x.value < GROSS]
        steps = [
            x for x in steps if (x.kind, x.channels) not in {(y.kind, y.channels) for y in scales}
        ]
        whole = [*other_rates.get(recording, ()), *scales, *steps]
        found += [replace(each, spans=(recording.span,)) for each in whole]
    return found


def _other_rates(
    rates: dict[Recording, dict[str, float]],
) -> Iterator[tuple[Recording, list[Finding]]]:
    """Any other rate, however near, goes through another filter on its way to the model's."""
    seconds = Counter[tuple[float, ...]]()
    rounded = {x: tuple(round(hz, 3) for hz in own.values()) for x, own in rates.items()}
    for recording, own in rounded.items():
        seconds[own] += round(recording.duration_s)
    for recording, own in rounded.items():
        usual = max(seconds, key=seconds.__getitem__)
        pairs = zip(rates[recording], own, usual, strict=False)
        unlike = {channel: hz for channel, hz, usual_hz in pairs if hz != usual_hz}
        groups = {hz: tuple(x for x in unlike if unlike[x] == hz) for hz in unlike.values()}
        if groups:
            name = recording.path.name
            some = {hz: x if len(x) < len(own) else () for hz, x in groups.items()}
            yield recording, [Finding("rate", name, x, (), hz) for hz, x in some.items()]


def _outline(checked: Checked, usual: Profile) -> _Outline:
    with quietly():
        size = np.log(checked.levels[..., SIZE] / usual.size)
        rough = np.log(checked.levels[..., ROUGHNESS] / usual.roughness) - size
        whole = np.nanmedian(size, axis=1)
        series = np.c_[whole, np.nanmedian(rough, axis=1), size - whole[:, None]]
    sound = series[np.isfinite(whole)] if np.isfinite(whole).any() else series
    ends = (quantile(part, 0.5) for part in (sound[:_END_CELLS], sound[-_END_CELLS:]))
    return _Outline(*quantile(sound, EDGES), *ends)


def _stepped(
    outlines: dict[Recording, _Outline], channels: Sequence[str]
) -> Iterator[tuple[Recording, list[Finding]]]:
    """A gain changes between two files and lasts. The brain's amplitude pays no heed to files.

    So recordings that follow on without a step are judged as one, and all of it must be unusual.
    """
    recordings = list(outlines)
    low, high, first, last = np.swapaxes(list(outlines.values()), 0, 1)
    above, below = low - quantile(low, 0.5), high - quantile(high, 0.5)
    offsets = np.where(above * below > 0, np.where(above > 0, above, below), 0)
    gaps_s = np.array([b.start_s - a.span.end_s for a, b in pairwise(recordings)])
    is_near = gaps_s <= 60 * REACH_MIN
    found: dict[Recording, list[Finding]] = {each: [] for each in recordings}
    for column, own in enumerate(offsets.T):
        least = _ALL_CHANNELS if column < 2 else _ONE_CHANNEL
        is_step = is_near & ~(np.abs(first[1:, column] - last[:-1, column]) < _STEP_SHARE * least)
        cuts = [0, *(np.flatnonzero(is_step | ~is_near) + 1), len(own)]
        for start, stop in pairwise(cuts):
            has_step = is_step[max(start - 1, 0) : stop].any()
            needed, part = least if has_step else _WITHOUT_NEIGHBOUR, own[start:stop]
            if part.min() >= needed or part.max() <= -needed:
                named = tuple(channels[column - 2 : column - 1]) if column > 1 else ()
                for recording, offset in zip(recordings[start:stop], part, strict=True):
                    name, value = recording.path.name, float(np.exp(offset))
                    found[recording].append(
                        Finding("filter" if column == 1 else "scale", name, named, (), value, False)
                    )
    yield from found.items()
