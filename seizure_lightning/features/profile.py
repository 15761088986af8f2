"""What is usual in a patient's signal, and the stretches of a recording that are unlike it."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from seizure_lightning.evaluation.findings import Finding, Kind
from seizure_lightning.features.check import Checked
from seizure_lightning.features.holds import runs
from seizure_lightning.features.levels import BESIDE, CELL_S, MAINS, ROUGHNESS, SIZE

EDGES = (0.05, 0.95)
"""A recording's amplitude is another only if nearly all of it is: the brain's comes and goes."""
BEYOND = 1.8
"""A plain change of scale puts a recording's amplitudes so many times beyond the usual ones."""
GROSS = 10.0
"""No brain gives this for a whole recording. It is all that is asked of precomputed features."""
_EEG_UV = (0.1, 1e4)
_APART, _FAR_APART, _FAINT, _NEVER_LIVELY = 4.0, 8.0, 20.0, 100.0
"""In amplitude."""
_HUM, _PLAIN_HUM = 3.0, 100.0
"""In power."""
_NEAR_CELLS = 17
"""Two minutes. Noise must take a good part of them, which a blink or a twitch does not."""
_LASTING_SHARE = 0.3
_PLAIN_S = 300.0
"""Muscle and seizures look like a loose lead, and seldom last so long."""


@dataclass(frozen=True)
class Profile:
    """Each of its arrays has a value for each channel, or NaN where that was never sound."""

    channels: tuple[str, ...]
    rates_hz: np.ndarray
    """The lowest among the recordings."""
    low: np.ndarray
    size: np.ndarray
    high: np.ndarray
    roughness: np.ndarray
    hum: np.ndarray
    hum_peak: np.ndarray

    @classmethod
    def of(cls, recordings: Iterable[Checked], spread: float = 0.5) -> "Profile | None":
        """Medians over the recordings, of which `spread` may lie below `low`, or above `high`."""
        rows, channels = [], tuple[str, ...]()
        for each in recordings:
            if len(each.levels):
                channels, levels = each.channels, each.levels
                rates_hz = each.rates_hz or np.full(len(channels), np.nan)
                sizes = quantile(levels[..., SIZE], [EDGES[0], 0.5, EDGES[1]])
                others = quantile(np.stack([levels[..., ROUGHNESS], *_hum(levels)], axis=1), 0.5)
                rows.append([rates_hz, *sizes, *others])
        if not rows:
            return None
        shares = (0, spread, 0.5, 1 - spread, 0.5, 0.5, 0.5)
        return cls(channels, *map(quantile, np.array(rows).swapaxes(0, 1), shares))

    def record(self) -> dict[str, Any]:
        """As JSON, by channel."""
        arrays = {name: x for name, x in vars(self).items() if name != "channels"}
        return {
            channel: {name: _number(x[index]) for name, x in arrays.items()}
            for index, channel in enumerate(self.channels)
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any], channels: tuple[str, ...]) -> "Profile":
        names = [name for name in cls.__annotations__ if name != "channels"]
        rows = [[record.get(channel, {}).get(name) for channel in channels] for name in names]
        return cls(channels, *np.array(rows, float))

    def departures(self, name: str, checked: Checked) -> list[Finding]:
        """Channels that are noisy, faint or humming for minutes.

        A brain that grows louder does so in many channels, or by little. A lead does so alone.
        """
        levels = checked.levels
        if not len(levels) or not checked.rates_hz:
            return []
        with quietly():
            size, rough = levels[..., SIZE] / self.size, levels[..., ROUGHNESS] / self.roughness
            noisy = _apart(rough) | _apart(size, 2.0)
            fall = 1 / np.maximum(size, rough)
            never_lively = self.size < quantile(self.size, 0.5, above=True) / _NEVER_LIVELY
            faint = _apart(fall) | (fall > _FAINT) | (never_lively & np.isfinite(fall))
            hum, peak = _hum(levels)
            rise, sharper = hum / self.hum, np.maximum(peak, 1) / np.maximum(self.hum_peak, 1)
            more, less = np.minimum(rise, sharper), np.maximum(rise, sharper)
        # Hum that begins is rough too, and a recording at another scale is faint throughout.
        noisy = _lasting(noisy) & ~(more >= _PLAIN_HUM)
        faint = _lasting(faint) & (self.scale(name, checked) == [])
        return [
            *_findings("noise", name, checked, noisy, noisy),
            *_findings("faint", name, checked, faint, faint),
            *_findings("hum", name, checked, more >= _HUM, more >= _PLAIN_HUM, _HUM),
            *_findings("hum", name, checked, less <= 1 / _HUM, np.zeros_like(noisy), 1 / _HUM),
        ]

    def scale(self, name: str, checked: Checked) -> list[Finding]:
        """The recording, or those of its channels, whose amplitude is plainly not the usual one."""
        if not len(checked.levels):
            return []
        low, middle, high = quantile(checked.levels[..., SIZE], [EDGES[0], 0.5, EDGES[1]])
        with quietly():
            beyond, factors = np.maximum(low / self.high, self.low / high), middle / self.size
        least, spans = BEYOND if checked.rates_hz else GROSS, checked.whole
        if (beyond >= least).sum() > np.isfinite(beyond).sum() / 2:
            return [Finding("scale", name, (), spans, float(quantile(factors, 0.5)))]
        return [
            Finding("scale", name, (self.channels[index],), spans, float(factors[index]))
            for index in np.flatnonzero(beyond >= 2 * least)
        ]


def not_eeg_uv(checked: Checked) -> float | None:
    """The recording's amplitude, if no EEG has it."""
    if not checked.rates_hz or not len(checked.levels):
        return None
    size = float(quantile(quantile(checked.levels[..., SIZE], 0.5), 0.5))
    return size if size < _EEG_UV[0] or size > _EEG_UV[1] else None


def quantile(values: np.ndarray, shares: Any, above: bool = False) -> np.ndarray:
    """Over the first axis, without NaN, and always one of the values. NumPy's own is slow."""
    ordered = np.sort(values, axis=0)
    last = np.maximum(np.isfinite(values).sum(axis=0) - 1, 0)
    places = np.multiply.outer(np.atleast_1d(shares), last)
    found = np.take_along_axis(ordered, (np.ceil(places) if above else places).astype(int), 0)
    return np.asarray(found if np.ndim(shares) else found[0])


@contextmanager
def quietly() -> Iterator[None]:
    """Levels are NaN where there was no signal, and so is all that follows from them."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)
        yield


def _number(value: float) -> float | None:
    return float(f"{value:.7g}") if np.isfinite(value) else None


def _apart(rise: np.ndarray, times: float = 1.0) -> np.ndarray:
    """True where a channel has risen, and most others have not; if it has risen far, half."""
    most = quantile(rise.T, 0.5, above=rise.shape[1] > 2)[:, None]
    half = quantile(rise.T, 0.5)[:, None]
    alone = np.minimum(rise, rise / most) >= times * _APART
    return np.asarray(alone | (np.minimum(rise, rise / half) >= times * _FAR_APART))


def _hum(levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The power of the stronger mains frequency over two minutes, and how far it stands out.

    For the second, each cell weighs the same, or a few loud ones would make a peak by chance.
    """
    with quietly():
        power = levels.astype(np.float64) ** 2
        shares = power / power[..., ROUGHNESS, None]
        peak = _nearby(shares[..., MAINS]).max(axis=-1) / _nearby(shares[..., BESIDE])
    return _nearby(power[..., MAINS]).max(axis=-1), peak


def _nearby(values: np.ndarray) -> np.ndarray:
    """The mean over the cells around each, where at least half of them have a value."""
    margin = [(_NEAR_CELLS // 2,) * 2] + [(0, 0)] * (values.ndim - 1)
    known = np.isfinite(values)
    sums, counts = (
        sum(padded[at : at + len(values)] for at in range(_NEAR_CELLS))
        for padded in (np.pad(np.where(known, values, 0), margin), np.pad(known * 1, margin))
    )
    return np.where(known & (2 * counts >= _NEAR_CELLS), sums / np.maximum(counts, 1), np.nan)


def _lasting(cells: np.ndarray) -> np.ndarray:
    return _nearby(cells * 1.0) >= _LASTING_SHARE if cells.any() else cells


def _findings(
    kind: Kind, name: str, checked: Checked, cells: np.ndarray, plain: np.ndarray, value: float = 0
) -> Iterator[Finding]:
    for index in np.flatnonzero(cells.any(axis=0)):
        longest = np.diff(runs(plain[:, index])).max(initial=0)
        channels, spans = (checked.channels[index],), checked.spans_of(cells[:, index])
        yield Finding(kind, name, channels, spans, value, bool(longest * CELL_S >= _PLAIN_S))
