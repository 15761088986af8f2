"""The clock, the step and the unbroken stretches of the rows in a patient's tables."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from seizure_lightning.errors import UserError, require, within

if TYPE_CHECKING:
    import pandas as pd

_JITTER = 0.25
"""Of a frame. A row that is later than this begins a new stretch."""


class RowTimes(NamedTuple):
    seconds: list[np.ndarray]
    """For each table."""
    frame_s: float
    start: str | None
    """The date of second 0, if the index has dates."""
    zone: str | None


def row_times(indexes: Sequence["pd.Index"], frame_s: float | None, whose: str) -> RowTimes:
    import pandas as pd

    indexes = [x.to_timestamp() if isinstance(x, pd.PeriodIndex) else x for x in indexes]
    for index in indexes:
        _check_times(index, frame_s is not None, whose)
    dated = [index for index in indexes if isinstance(index, pd.DatetimeIndex)]
    if dated and (len(dated) < len(indexes) or len({x.tz is None for x in dated}) > 1):
        raise UserError(
            f"{whose}'s tables mix seconds and timestamps, or times with and without a zone. "
            "Give them all one kind of index."
        )
    start = min((index[0] for index in dated), default=None)
    elapsed = [index - start for index in dated] or indexes
    seconds = [
        np.asarray(x / pd.Timedelta(seconds=1) if x.dtype.kind == "m" else x, np.float64)
        for x in elapsed
    ]
    if frame_s is not None:
        require(within("frame_s", frame_s, 1e-6, 86400))
    step_s = float(frame_s or _usual_step_s(seconds, whose))
    _check_even(seconds, step_s, whose)
    zone = getattr(dated[0].tz, "key", None) if dated else None
    return RowTimes(seconds, step_s, None if start is None else start.isoformat(), zone)


def stretches(times_s: np.ndarray, frame_s: float) -> list[slice]:
    gaps = np.flatnonzero(np.diff(times_s) > (1 + _JITTER) * frame_s) + 1
    return [slice(*edges) for edges in pairwise([0, *gaps.tolist(), len(times_s)])]


def _check_times(index: "pd.Index", has_step: bool, whose: str) -> None:
    import pandas as pd

    if not len(index):
        raise UserError(f"{whose} has a table without rows. Leave it out.")
    is_count = isinstance(index, pd.RangeIndex) and index.name is None and index.step == 1
    if index.dtype.kind not in "iufmM" or (is_count and not has_step):
        raise UserError(
            f"{whose}'s index holds no times: it is a {type(index).__name__} of {index.dtype}. Use "
            "set_index with seconds or timestamps, or give frame_s=1 if it does count seconds."
        )
    if index.hasnans or (index.dtype.kind == "f" and not np.isfinite(index).all()):
        raise UserError(f"{whose}'s index has a time that is NaN or infinite. Drop that row.")
    if len(late := np.flatnonzero(index[1:] <= index[:-1])):
        raise UserError(
            f"{whose}'s times are not sorted, or repeat: {index[late[0] + 1]} follows "
            f"{index[late[0]]}. Use sort_index, and keep one row for each time. If the clocks "
            "went back, give the index its zone."
        )


def _usual_step_s(seconds: Sequence[np.ndarray], whose: str) -> float:
    """The simplest fraction that keeps pace with the rows, so that windows can be whole frames."""
    steps_s = np.concatenate([np.diff(times_s) for times_s in seconds])
    if not len(steps_s):
        raise UserError(f"{whose} has too few rows to tell their step. Give frame_s.")
    usual = steps_s[np.abs(steps_s / np.quantile(steps_s, 0.5, method="lower") - 1) <= _JITTER]
    mean_s, allowed_s = float(usual.mean()), 0.1 * float(usual.mean()) / len(usual)
    allowed_s += 3 * float(usual.std()) / len(usual) ** 0.5
    simple = (float(Fraction(mean_s).limit_denominator(10**digits)) for digits in range(7))
    return next((x for x in simple if abs(x - mean_s) <= allowed_s), mean_s)


def _check_even(seconds: Sequence[np.ndarray], frame_s: float, whose: str) -> None:
    runs = [times_s[rows] for times_s in seconds for rows in stretches(times_s, frame_s)]
    for run in runs:
        if len(
            off := np.flatnonzero(np.abs((run - run[0]) / frame_s - np.arange(len(run))) > 0.45)
        ):
            raise UserError(
                f"{whose}'s rows are not {frame_s:g} s apart, as at {run[off[0]]:.10g} s. Put them "
                "on an even step with resample, or give frame_s."
            )
    for before, after in pairwise(sorted(runs, key=lambda run: run[0])):
        if after[0] < before[0] + (len(before) - 0.45) * frame_s:
            raise UserError(
                f"{whose}'s tables overlap at {after[0]:.10g} s. Give them one clock, on which "
                "each has its own time."
            )
