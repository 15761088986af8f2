"""Files that only repeat what others hold, as a seizure's clip does beside its long recording."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from seizure_lightning.errors import UserError, listing
from seizure_lightning.sources.channels import common_channels
from seizure_lightning.sources.clock.order import HEADER_RESOLUTION_S
from seizure_lightning.sources.formats.signal_file import SignalFile
from seizure_lightning.sources.montage import Montage
from seizure_lightning.timeline import Recording, Span, intersect, seconds, subtract, widen

_PROBES, _PROBE_S, _MOST_CHANNELS = 8, 4.0, 8
_TOLERANCE = 0.1
"""Of the signal's deviation. A second export may round or resample it."""
_ROUNDING_UV = 0.5

_Piece = tuple[SignalFile, Recording]


def find_clips(
    files: Sequence[SignalFile], starts_s: Sequence[float], skips: Callable[[Path], bool]
) -> dict[Path, str]:
    """Each file whose time and samples longer files have too, with a note."""
    placed = [(x, start_s) for x, start_s in zip(files, starts_s, strict=True) if not skips(x.path)]
    spans = {
        file.path: [Span(start_s + at, start_s + at + length) for at, length in file.stretches()]
        for file, start_s in placed
    }
    kept: list[tuple[SignalFile, float]] = []
    clips = {}
    for file, start_s in sorted(placed, key=lambda pair: -pair[0].duration_s):
        end_s, own = start_s + file.length_s, spans[file.path]
        # Files of one length and one date may be hours that came twice, or have lost their dates.
        longer = (pair for pair in kept if pair[0].duration_s > file.duration_s)
        hosts = [(x, at_s) for x, at_s in longer if at_s < end_s and start_s < at_s + x.length_s]
        held = widen((span for x, _ in hosts for span in spans[x.path]), HEADER_RESOLUTION_S)
        if hosts and not subtract(own, held) and _repeats(file, start_s, hosts):
            names = listing(x.path.name for x, _ in hosts)
            clips[file.path] = (
                f"{file.path.name} is left out, as it repeats {file.duration_s:g} s of {names}. "
                "Its seizures still count."
            )
        else:
            kept.append((file, start_s))
    return clips


def _repeats(file: SignalFile, start_s: float, hosts: Sequence[tuple[SignalFile, float]]) -> bool:
    try:
        agreements = [
            _agree((file, own), (host, theirs))
            for own in file.recordings(start_s)
            for host, at_s in hosts
            for theirs in host.recordings(at_s)
            if seconds(intersect([own.span], [theirs.span])) > 2 * HEADER_RESOLUTION_S
        ]
    except UserError:  # it has no EEG to compare, which is reported in its place
        return False
    return bool(agreements) and all(agreements)


def _agree(clip: _Piece, host: _Piece) -> bool:
    """Whether the two have the same samples, at a few places all over the time that they share."""
    (_, own), (_, theirs) = clip, host
    names = common_channels([own.channels, theirs.channels])
    if not (names := names[:: 1 + len(names) // _MOST_CHANNELS]):
        return False
    rate_hz = min(own.rate_hz, theirs.rate_hz)
    short, long = (Montage(*each, names, rate_hz) for each in (clip, host))
    # Headers give whole seconds, so the match is looked for this far to either side.
    reach = int(np.ceil(HEADER_RESOLUTION_S * rate_hz))
    shift = round((own.start_s - theirs.start_s) * rate_hz)
    first, last = max(0, reach - shift), min(short.n_samples, long.n_samples - shift - reach)
    if (length := min(int(_PROBE_S * rate_hz), last - first)) < 1:
        return False
    for at in np.unique(np.linspace(first, last - length, _PROBES).astype(int)).tolist():
        probe = np.nan_to_num(short.read(at, at + length)).astype(float)
        around = np.nan_to_num(long.read(at + shift - reach, at + shift + length + reach))
        deviation = float(np.sqrt(probe.var(axis=1).mean()))
        flat_uv = _ROUNDING_UV * (deviation < 1e-9)
        if _least_error(probe, around.astype(float)) > max(_TOLERANCE * deviation, flat_uv):
            return False
    return True


def _least_error(probe: np.ndarray, around: np.ndarray) -> float:
    """The root mean square difference where `probe` fits best into `around`."""
    ones = np.ones(probe.shape[1])
    misfit = sum(
        np.correlate(long**2, ones) - 2 * np.correlate(long, short)
        for short, long in zip(probe, around, strict=True)
    )
    at = int(np.argmin(misfit))
    return float(np.sqrt(np.mean((around[:, at : at + len(ones)] - probe) ** 2)))
