"""What is done to the signal before it becomes features."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from seizure_lightning.errors import UserError, listing, require, within
from seizure_lightning.features.bipolar import neighbours
from seizure_lightning.sources.formats.signal_file import MAX_RATE_HZ
from seizure_lightning.timeline import Patient

Reference = Literal["average", "bipolar"]
_ORDER = 4
_NOTCH_WIDTH_HZ = 2.0
_FORGOTTEN = 1e-15
"""Ringing below this share of its cause is lost in the filters' own rounding."""


@dataclass(frozen=True, kw_only=True)
class Preprocess:
    """Cleaning before features. It is causal, so a stream gives what a file gives.

    Args:
        highpass_hz: The cut-off of a fourth-order Butterworth filter against drift.
        lowpass_hz: The cut-off of a fourth-order Butterworth filter against muscle and noise.
        notch_hz: The mains frequency. It and each of its multiples get a notch 2 Hz wide.
        reference: "average" subtracts the mean of the patient's channels from each. "bipolar"
            replaces the contacts of each implanted shaft by the differences of neighbours.
        reject_uv: Leave out each window in which the cleaned signal goes beyond plus or minus so
            many microvolts. The results say how much time of each class that costs.
    """

    highpass_hz: float | None = None
    lowpass_hz: float | None = None
    notch_hz: float | None = None
    reference: Reference | None = None
    reject_uv: float | None = None

    def __post_init__(self) -> None:
        limits = {
            "highpass_hz": (0.01, MAX_RATE_HZ),
            "lowpass_hz": (0.1, MAX_RATE_HZ),
            "notch_hz": (10, 1000),
            "reject_uv": (1, 1e9),
        }
        require(
            *(
                within(f"preprocess.{name}", getattr(self, name), *limit)
                for name, limit in limits.items()
                if getattr(self, name) is not None
            ),
            (
                not (self.highpass_hz and self.lowpass_hz and self.highpass_hz >= self.lowpass_hz),
                f"preprocess.highpass_hz ({self.highpass_hz}) is not below lowpass_hz "
                f"({self.lowpass_hz}), so no signal would pass. Swap them.",
            ),
            (
                self.reference in (None, *get_args(Reference)),
                f'preprocess.reference must be "average" or "bipolar", but is {self.reference}.',
            ),
        )

    def __bool__(self) -> bool:
        """True if anything is set."""
        return any(vars(self).values())

    def check(self, rate_hz: float) -> None:
        """Refuse filters that signal at this rate cannot have."""
        require(
            *(
                (
                    hz < rate_hz / 2,
                    f"preprocess.{name} is {hz:g} Hz, but signal at features.rate_hz {rate_hz:g} "
                    f"holds only what is below {rate_hz / 2:g} Hz, its Nyquist frequency. Lower "
                    "it, or raise features.rate_hz.",
                )
                for name, hz in vars(self).items()
                if name.endswith("_hz") and hz
            )
        )

    def rereferenced(self, patient: Patient) -> Patient:
        """The patient with the channels that the reference leaves."""
        if self.reference == "average" and len(patient.channels) < 2:
            raise UserError(
                f"preprocess.reference is average, which leaves nothing of {patient.id}'s one "
                "channel. Set it to null, or add to source.channels."
            )
        if self.reference != "bipolar":
            return patient
        pairs, alone = neighbours(patient.channels)
        if not pairs:
            raise UserError(
                f"preprocess.reference is bipolar, but {patient.id} has no neighbouring contacts "
                f"of a shaft, such as LA1 and LA2, among {listing(patient.channels)}. Set it to "
                'null; for scalp EEG, set source.channels to "bipolar18".'
            )
        why = "no neighbour on a shaft for preprocess.reference"
        notes = [f"Left out, with {why}: {listing(alone, len(alone))}."] if alone else []
        account = tuple(
            item._replace(used=False, reason=why)
            if item.kind == "channels" and item.name in alone
            else item
            for item in patient.account
        )
        return replace(patient, channels=pairs, notes=(*patient.notes, *notes), account=account)

    def sections(self, rate_hz: float) -> np.ndarray:
        """All the filters, as SciPy's second-order sections."""
        from scipy import signal  # slow to import

        sections = [
            signal.butter(_ORDER, hz, kind, fs=rate_hz, output="sos")
            for kind, hz in (("highpass", self.highpass_hz), ("lowpass", self.lowpass_hz))
            if hz
        ]
        for hz in np.arange(self.notch_hz, rate_hz / 2, self.notch_hz) if self.notch_hz else ():
            sections.append(np.concatenate(signal.iirnotch(hz, hz / _NOTCH_WIDTH_HZ, rate_hz)))
        return np.vstack([np.empty((0, 6)), *sections])

    def ringing_s(self, rate_hz: float) -> float:
        """For how long the filters remember a sample. Planning asks, so it does without SciPy."""
        slowest = np.exp(0.5j * np.pi * (1 + 1 / _ORDER))  # of a Butterworth filter's poles
        cut_offs_hz = np.array([hz for hz in (self.highpass_hz, self.lowpass_hz) if hz])
        poles = slowest * np.tan(np.pi * cut_offs_hz / rate_hz)
        radii = np.abs((1 + poles) / (1 - poles)).tolist()
        if self.notch_hz:
            # The poles of a notch solve z^2 - 2 g cos(w) z + 2 g - 1 = 0.
            gain = 1 / (1 + np.tan(np.pi * _NOTCH_WIDTH_HZ / rate_hz))
            for hz in np.arange(self.notch_hz, rate_hz / 2, self.notch_hz):
                middle = -2 * gain * np.cos(2 * np.pi * hz / rate_hz)
                radii.append(np.abs(np.roots([1, middle, 2 * gain - 1])).max())
        return float(np.log(_FORGOTTEN) / np.log(max(radii)) / rate_hz) if radii else 0.0
