"""New EEG, held against what the predictor learnt from."""

import logging
from collections.abc import Iterator, Sequence

import numpy as np

from seizure_lightning.data.normaliser import Normaliser
from seizure_lightning.evaluation.findings import Finding
from seizure_lightning.features import Precomputed, SignalExtractor
from seizure_lightning.features.check import Checked, SignalCheck
from seizure_lightning.features.frames import Frames
from seizure_lightning.features.profile import Profile, not_eeg_uv
from seizure_lightning.inference.bundle import Bundle
from seizure_lightning.sources import Source
from seizure_lightning.timeline import Recording
from seizure_lightning.wording import signal as wording

_SAME_RATE = 0.995
_ENOUGH_RATE = 0.9
"""Of the features' rate. A predictor without a profile may have been trained a little below it."""
_FLOAT16_RANGE = (2.0**-20, 65504.0)
"""Below this, float16 keeps fewer than five bits."""
_FAR = 10.0
"""In deviations of the training features. Real ones drift by several."""
_STREAM = "The stream"
_JUDGED_EVERY_S, _REMEMBERED_S = 28.0, 3600.0
_KEPT_WARNINGS = 1000

log = logging.getLogger(__name__)


def watched_blocks(
    bundle: Bundle, source: Source, recording: Recording, warnings: list[str]
) -> Iterator[Frames]:
    """The recording's frames. After the last, `warnings` has gained what is wrong with it."""
    blocks, check = bundle.features.checked_blocks(source, recording, bundle.channels)
    name, is_clipped, sums = recording.path.name, False, []
    for frames in blocks:
        is_clipped = is_clipped or is_beyond_storage(bundle, frames)
        if isinstance(bundle.features, Precomputed):
            sound = frames.values[~frames.unsound]
            sums.append((sound.sum(axis=0, dtype=np.float64), len(sound)))
        yield frames
    checked = check.finish()
    if count := sum(each[1] for each in sums):
        warnings += _far_from_training(bundle, name, np.sum([x for x, _ in sums], 0) / count)
    warnings += rate_warnings(bundle, name, checked.rates_hz)
    warnings += wording.warnings(faults(bundle, name, checked))
    warnings += unit_warnings(name, checked) + [wording.clipped_as_stored(name)] * is_clipped


def _far_from_training(bundle: Bundle, name: str, means: np.ndarray) -> list[str]:
    """Another unit shifts logarithms and multiplies other features. The normaliser sees both."""
    normalisers = [each for each in bundle.model.modules() if isinstance(each, Normaliser)]
    if not (fitted := next((each for each in normalisers if each.mean.any()), None)):
        return []
    usual, scale = (each[:, 0].cpu().numpy() for each in (fitted.mean, fitted.scale))
    deviations = np.median(np.abs(means - usual) * scale, axis=1)
    far = [bundle.channels[index] for index in np.flatnonzero(deviations > _FAR).tolist()]
    return [wording.unlike_training(name, far)] if far else []


def faults(bundle: Bundle, name: str, checked: Checked) -> list[Finding]:
    """Without a profile, the recording is held against itself."""
    usual = bundle.profile or Profile.of([checked])
    more = [*usual.scale(name, checked), *usual.departures(name, checked)] if usual else []
    return [each for each in (*checked.findings, *more) if each.is_plain]


def unit_warnings(name: str, checked: Checked) -> list[str]:
    return [wording.not_microvolts(name, size_uv)] if (size_uv := not_eeg_uv(checked)) else []


def rate_warnings(bundle: Bundle, name: str, rates_hz: Sequence[float]) -> list[str]:
    """A lower rate matters only where the features reach above what it holds."""
    if not rates_hz:
        return []
    features = bundle.features
    needed = np.full(
        len(rates_hz), features.rate_hz if isinstance(features, SignalExtractor) else 0
    )
    if bundle.profile:
        needed = np.fmin(bundle.profile.rates_hz, needed if needed.any() else np.inf)
    least = needed * (_SAME_RATE if bundle.profile else _ENOUGH_RATE)
    lower: dict[tuple[float, float], list[str]] = {}
    for index in np.flatnonzero(np.array(rates_hz) < least).tolist():
        lower.setdefault((rates_hz[index], needed[index]), []).append(bundle.inputs[index])
    return [
        wording.lower_rate(name, channels if len(channels) < len(rates_hz) else (), *rates)
        for rates, channels in lower.items()
    ]


def is_beyond_storage(bundle: Bundle, frames: Frames) -> bool:
    """True if an older predictor's float16 has clipped these frames, or left nothing of them."""
    if not (bundle.features.was_float16 and frames.values.dtype == np.float16):
        return False
    sound = frames.values[~frames.unsound]
    least, most = _FLOAT16_RANGE
    return bool(sound.size) and not least <= np.abs(sound).max() < most


class StreamWatch:
    """The check of a live stream. It warns once of each fault in each recording."""

    def __init__(self, bundle: Bundle, labels: tuple[str, ...], rate_hz: float) -> None:
        self._bundle, self._labels, self._rate_hz = bundle, labels, rate_hz
        self.warnings: list[str] = []
        self._warn(rate_warnings(bundle, _STREAM, [rate_hz] * len(bundle.inputs)))
        self.begin_recording(0.0)

    def begin_recording(self, start_s: float) -> None:
        bundle, rates_hz = self._bundle, [self._rate_hz] * len(self._labels)
        self._name = f"{_STREAM} from {start_s:.10g} s"
        self._check = SignalCheck(
            self._name, self._labels, rates_hz, bundle.inputs, bundle.channels, bundle.layout.grid
        )
        self._rows = np.array(self._check.rows[self._rate_hz])
        self._waiting: list[np.ndarray] = []
        """Small chunks are checked together, once a frame needs them."""
        self._said: set[object] = set()
        self._samples = self._judged = 0

    def add(self, samples: np.ndarray) -> None:
        """The next microvolts, with a row for each label."""
        self._waiting.append(samples[self._rows])
        self._samples += samples.shape[1]
        if self._samples - self._judged >= _JUDGED_EVERY_S * self._rate_hz:
            self.judge()

    def see(self, frames: Frames) -> Frames:
        self._catch_up()
        frames = self._check.see(frames)
        if is_beyond_storage(self._bundle, frames) and self._is_new("clipped"):
            self._warn([wording.clipped_as_stored(self._name)])
        return frames

    def judge(self) -> None:
        if self._samples == self._judged:
            return
        self._catch_up()
        self._judged, checked = self._samples, self._check.finish()
        found = faults(self._bundle, self._name, checked)
        self._warn(wording.warnings([x for x in found if self._is_new((x.kind, x.channels))]))
        self._warn([each for each in unit_warnings(self._name, checked) if self._is_new("unit")])
        self._check.forget(but_s=_REMEMBERED_S + self._bundle.layout.grid.frame_s)

    def _catch_up(self) -> None:
        if self._waiting:
            samples, self._waiting = np.concatenate(self._waiting, axis=1), []
            self._check.add(self._rate_hz, self._samples - samples.shape[1], samples)

    def _is_new(self, fault: object) -> bool:
        is_new = fault not in self._said
        self._said.add(fault)
        return is_new

    def _warn(self, warnings: Sequence[str]) -> None:
        for warning in warnings:
            log.warning("%s", warning)
        self.warnings[:] = [*self.warnings, *warnings][-_KEPT_WARNINGS:]
