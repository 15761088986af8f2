"""The units that headers give their signals."""

from typing import NamedTuple

from seizure_lightning.sources.channels.kinds import Verdict

MICROVOLTS = {"nV": 1e-3, "uV": 1.0, "mV": 1e3, "V": 1e6}
_SPELLINGS = {
    "nV": "nv nanovolt nanovolts",
    # The micro sign, the Greek letter, and what UTF-8 and Shift JIS leave in a Western code page.
    "uV": "uv \xb5v \u03bcv \xe2\xb5v \u0192\xeav uvolt uvolts microv microvolt microvolts",
    "mV": "mv mvolt mvolts millivolt millivolts",
    "V": "v volt volts",
}
_VOLTAGES = {each: MICROVOLTS[unit] for unit, text in _SPELLINGS.items() for each in text.split()}
_NO_VOLTAGES = {"%", "bpm", "c", "degc", "\xb0c", "mmhg", "cmh2o", "g", "mg", "ohm", "kohm", "hz"}


class Unit(NamedTuple):
    microvolts: float
    """For each physical unit. It is 1 where we cannot know, so the values stay as they are."""
    fault: Verdict = ("", False)
    assumed: str = ""


def read_unit(text: str, assumed: str | None) -> Unit:
    """`assumed` stands in for a unit that is blank or unknown."""
    if (spelling := text.strip().lower()) in _VOLTAGES:
        return Unit(_VOLTAGES[spelling])
    if spelling in _NO_VOLTAGES:
        return Unit(1.0, (f'its unit, "{text}", is no voltage', False))
    if assumed:
        return Unit(MICROVOLTS[assumed], assumed=assumed)
    if not spelling:
        return Unit(1.0)
    return Unit(1.0, (f'its unit, "{text}", is unknown (source.assume_unit states it)', True))
