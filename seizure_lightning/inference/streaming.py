"""Alarms from EEG as it arrives."""

import logging
from collections.abc import Sequence
from math import inf, isfinite
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from seizure_lightning.errors import UserError, listing, require, within
from seizure_lightning.features import SignalExtractor
from seizure_lightning.inference.bundle import load_bundle
from seizure_lightning.inference.decider import NOTHING, Decider, Update
from seizure_lightning.inference.one_window import OneWindow
from seizure_lightning.inference.outside_code import Trusted
from seizure_lightning.inference.resampling import StreamResampler
from seizure_lightning.inference.watch import StreamWatch
from seizure_lightning.sources.channels import recipes, standard_names
from seizure_lightning.sources.formats.signal_file import MAX_RATE_HZ
from seizure_lightning.sources.montage import combine
from seizure_lightning.sources.resampling import MAX_UPSAMPLING, Resampling

_MICROVOLTS = {"uV": 1.0, "\xb5V": 1.0, "\u03bcV": 1.0, "mV": 1e3, "V": 1e6}
_PLAUSIBLE_UV = (0.01, 1e6)
"""EEG whose largest swing is outside this has been given in another unit."""
_SAMPLES_TO_JUDGE = 32
_RESTARTS_BEFORE_WARNING = 10

log = logging.getLogger(__name__)


class StreamingPredictor:
    """Push chunks of any size; get what `predict` would give for the same recording.

    It is causal, computes each frame once, and holds one window of frames.

    Args:
        folder: What `export` wrote.
        channels: The labels of a chunk's rows, in any order; pairs are derived from them.
            By default exactly `self.channels`.
        rate_hz: The stream's rate; by default the model's. Any other is resampled, and each
            window's result then waits for `self.delay_s` of the signal after it.
        unit: "uV", "mV" or "V".
        jitter_s: A chunk this close to its expected time follows on without a gap.
            By default half a sample.
        device: Where the network runs.
        onnx: Run the export's model.onnx on the CPU instead, which has less overhead.
        trusted: Classes and functions from outside scikit-learn that the predictor may load, or
            their import paths. It also hands over a function that was given in memory.
    """

    def __init__(
        self,
        folder: str | Path,
        *,
        channels: Sequence[str] | None = None,
        rate_hz: float | None = None,
        unit: str = "uV",
        jitter_s: float | None = None,
        device: str = "cpu",
        onnx: bool = False,
        trusted: Trusted = (),
    ) -> None:
        bundle = load_bundle(folder, device, onnx, trusted)
        if not isinstance(bundle.features, SignalExtractor):
            raise UserError(f"{folder} takes precomputed features, not EEG. Use predict.")
        self._features, self._model_channels = bundle.features, bundle.channels
        model_hz = bundle.features.rate_hz
        self.channels, self.rate_hz = bundle.inputs, model_hz if rate_hz is None else rate_hz
        require(within("rate_hz", self.rate_hz, model_hz / MAX_UPSAMPLING, MAX_RATE_HZ))
        resampling = Resampling.between(self.rate_hz, model_hz)
        self._resampling = None if resampling.up == resampling.down else resampling
        self.delay_s = (resampling.margin + 1) / self.rate_hz if self._resampling else 0.0
        if unit not in _MICROVOLTS:
            raise UserError(f'unit must be "uV", "mV" or "V", but is "{unit}".')
        self._scale = np.float32(_MICROVOLTS[unit])
        self._labels = (
            self.channels if channels is None else standard_names(channels, self.channels)
        )
        way_out = f"The model needs {listing(self.channels, 32)}."
        self._recipes = recipes(self.channels, self._labels, "The stream", way_out)
        self._as_given = self._labels == self.channels and unit == "uV"
        self._jitter_s = 0.5 / self.rate_hz if jitter_s is None else jitter_s
        self._decider = Decider(bundle, OneWindow(bundle))
        self._watch = StreamWatch(bundle, self._labels, self.rate_hz)
        self._latest = np.empty((len(self.channels), 0), np.float32)
        self._origin_s, self._samples, self._restarts, self._ended = -inf, 0, 0, True
        self._framer = self._features.framer(self._model_channels)
        self._resampler: StreamResampler | None = None

    @property
    def skipped_windows(self) -> int:
        """How many windows have given no probability, as their signal was not sound."""
        return self._decider.skipped_windows

    @property
    def rejected_windows(self) -> int:
        """How many of the skipped windows went beyond `preprocess.reject_uv`."""
        return self._decider.rejected_windows

    @property
    def warnings(self) -> list[str]:
        """The latest faults that the signal check has logged. It reports within half a minute."""
        return list(self._watch.warnings)

    def push(self, chunk: ArrayLike, time_s: float, *, new_recording: bool = False) -> Update:
        """Take samples, channel by time, the first of them at `time_s`.

        A chunk that comes late begins a new recording, as does `new_recording`. Windows with NaN,
        a dropout or rejected signal give no probability. A refused chunk raises UserError and
        changes nothing.
        """
        rows, signal = self._microvolts(chunk)
        expected_s = self._origin_s + self._samples / self.rate_hz
        if not isfinite(time_s) or time_s < expected_s - self._jitter_s:
            raise UserError(
                f"The chunk's time is {time_s} s, and the stream has reached {expected_s:.4f} s. "
                f"Time cannot run backwards: check the timestamps, and that the rate is "
                f"{self.rate_hz:g} Hz. The chunk is dropped."
            )
        restart = new_recording or self._ended or time_s > expected_s + self._jitter_s
        self._judge(signal, restart)
        before = self._restart(time_s) if restart else NOTHING
        self._samples += signal.shape[1]
        self._watch.add(rows)
        if self._resampler is None:
            update = self._decide(signal)
        else:
            self._resampler.add(signal)
            update = self._resampled()
        if before is NOTHING:
            return update
        return Update(*map(np.concatenate, zip(before, update, strict=True)))

    def finish(self) -> Update:
        """End the recording, and give any window that was still waiting for the resampler."""
        self._ended = True
        self._watch.judge()
        return self._resampled()

    def _resampled(self) -> Update:
        if self._resampler is None:
            return NOTHING
        count = self._resampler.ready(self._ended)
        if count < self._framer.missing:
            return NOTHING
        return self._decide(self._resampler.take(count))

    def _decide(self, signal: np.ndarray) -> Update:
        frames = self._framer.push(signal)
        return self._decider.push(self._watch.see(frames)) if frames else NOTHING

    def _restart(self, time_s: float) -> Update:
        last = self.finish()
        short = self._samples < 2 * self._features.frame_s * self.rate_hz
        self._restarts = self._restarts + 1 if short else 0
        if self._restarts == _RESTARTS_BEFORE_WARNING:
            log.warning(
                "Chunk after chunk follows a gap, so no window completes. Check that the "
                "rate is %g Hz, or raise jitter_s.",
                self.rate_hz,
            )
        self._origin_s, self._samples, self._ended = time_s, 0, False
        self._framer = self._features.framer(self._model_channels)
        if self._resampling:
            self._resampler = StreamResampler(self._resampling, len(self.channels))
        self._decider.begin_recording(time_s)
        self._watch.begin_recording(time_s)
        return last

    def _judge(self, signal: np.ndarray, restart: bool) -> None:
        """Check the unit. A short chunk is judged together with those before it."""
        if signal.shape[1] < _SAMPLES_TO_JUDGE and not restart:
            signal = np.concatenate([self._latest, signal], axis=1)[:, -_SAMPLES_TO_JUDGE:]
        if signal.shape[1] >= _SAMPLES_TO_JUDGE:
            _check_unit(signal)
        self._latest = signal[:, -_SAMPLES_TO_JUDGE:].copy()

    def _microvolts(self, chunk: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The chunk's own rows, and the channels that the model needs."""
        try:
            samples = np.asarray(chunk, np.float32)
        except (TypeError, ValueError) as error:
            raise UserError(f"A chunk must be an array of numbers: {error}") from error
        if samples.ndim != 2 or len(samples) != len(self._labels):
            raise UserError(
                f"The chunk has shape {samples.shape}, and must be ({len(self._labels)} channels, "
                "samples). Transpose it, or name its rows with channels=."
            )
        if self._as_given:
            return samples, samples
        with np.errstate(invalid="ignore", over="ignore"):
            rows = samples * self._scale
            return rows, combine(rows, range(len(rows)), self._recipes)


def _check_unit(signal: np.ndarray) -> None:
    low, high = _PLAUSIBLE_UV
    if low <= abs(float(signal[0, -1]) - float(signal[0, 0])) <= high / 100:
        return
    with np.errstate(invalid="ignore", over="ignore"):
        swings = np.ptp(signal, axis=1)
    swings = swings[np.isfinite(swings)]
    if len(swings) and (0 < swings.max() < low or swings.min() > high):
        raise UserError(
            f"The chunk swings by {swings.max():.2g} microvolts, which is not EEG. "
            'Check unit=: MNE gives "V". The chunk is dropped.'
        )
