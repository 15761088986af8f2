"""Some seconds of a patient's EEG, read and arranged as a neurologist expects them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import butter, sosfiltfilt

from seizure_lightning.sources import Source
from seizure_lightning.sources.channels import BIPOLAR18
from seizure_lightning.sources.montage import Montage
from seizure_lightning.timeline import Recording, Span, intersect

_BAND_HZ = (1.0, 70.0)
_MARGIN_S = 5.0
"""Read on each side of the page, for the filter to settle in."""
_MAX_RATE_HZ = 1024.0
_SCALP = re.compile(r"(?:FP|AF|F|FT|FC|T|C|TP|CP|P|PO|O)(\d+|Z)")


@dataclass(frozen=True)
class EegPage:
    span: Span
    channels: Sequence[str]
    pieces: Sequence[tuple[np.ndarray, np.ndarray]]
    """For each recording on the page, its times, and its microvolts by channel and time."""
    uv: float
    """The microvolts between two traces."""
    how: str
    faults: Sequence[tuple[str, Sequence[str], Span]] = ()
    """What the signal check found: a title, the channels or none for all, and the time."""


def in_reading_order(channels: Sequence[str]) -> list[str]:
    """The chains of the longitudinal montage come first, from front to back."""
    return [*(x for x in BIPOLAR18 if x in channels), *(x for x in channels if x not in BIPOLAR18)]


def chain_of(channel: str) -> int | None:
    return BIPOLAR18.index(channel) // 4 if channel in BIPOLAR18 else None


def side_of(channel: str) -> str:
    """ "left" or "right" for a channel that the 10-20 system puts there, else ""."""
    places = [found and found[1] for found in map(_SCALP.fullmatch, channel.split("-"))]
    sides = {int(x) % 2 if x and x != "Z" and int(x) <= 10 else None for x in places}
    return {0: "right", 1: "left", None: ""}[sides.pop()] if len(sides) == 1 else ""


def read_page(
    source: Source,
    recordings: Sequence[Recording],
    channels: Sequence[str],
    span: Span,
    uv: float | None,
    is_filtered: bool,
) -> EegPage:
    """Without `uv`, the gain follows the page's usual amplitude."""
    channels = in_reading_order(channels)
    shown = [each for each in recordings if intersect([each.span], [span])]
    rate_hz = min(max((each.rate_hz for each in shown), default=_MAX_RATE_HZ), _MAX_RATE_HZ)
    band_hz = (_BAND_HZ[0], min(_BAND_HZ[1], 0.45 * rate_hz))
    band = band_hz if is_filtered and band_hz[0] < band_hz[1] else None
    pieces = [x for each in shown if (x := _piece(source, each, channels, span, rate_hz, band))]
    filters = f"Filtered to {band[0]:g}-{band[1]:.3g} Hz, no notch" if band else "Unfiltered"
    how = f"{filters}. Negative is up."
    return EegPage(span, channels, pieces, uv or _gain([x for _, x in pieces]), how)


def _piece(
    source: Source,
    recording: Recording,
    channels: Sequence[str],
    span: Span,
    rate_hz: float,
    band_hz: tuple[float, float] | None,
) -> tuple[np.ndarray, np.ndarray] | None:
    montage = Montage(source.open(recording.path), recording, channels, rate_hz)
    edges = (np.array(span) - recording.start_s + [-_MARGIN_S, _MARGIN_S]) * rate_hz
    first, stop = edges.clip(0, montage.n_samples).astype(int).tolist()
    times_s = recording.start_s + np.arange(first, stop) / rate_hz
    if not (kept := (times_s >= span.start_s) & (times_s <= span.end_s)).any():
        return None
    signal = np.ma.masked_invalid(montage.read(first, stop).astype(float))
    centred = (signal - np.ma.median(signal, axis=1, keepdims=True)).filled(0)
    if band_hz:
        sections = butter(2, band_hz, "bandpass", fs=rate_hz, output="sos")
        centred = sosfiltfilt(sections, centred, padlen=min(int(rate_hz), stop - first - 1))
    return times_s[kept], np.where(np.ma.getmaskarray(signal), np.nan, centred)[:, kept]


def _gain(signals: Sequence[np.ndarray]) -> float:
    """A round figure at which the median channel fills the space between its neighbours."""
    if not signals:
        return 100.0
    sizes = np.percentile(np.abs(np.nan_to_num(np.concatenate(signals, axis=1))), 95, axis=1)
    wanted = 3 * np.median(sizes[sizes > 0]) if (sizes > 0).any() else 100.0
    steps = np.array([1, 1.5, 2, 3, 5, 7, 10]) * 10 ** np.floor(np.log10(wanted))
    return float(f"{steps[steps >= wanted].min(initial=steps[-1]):.2g}")
