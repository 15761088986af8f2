"""How far the logit rises into a preictal span, beyond what drift and the time of day explain.

Seizures and sham onsets are measured alike. Each has a row of bins: its preictal span, and the
quiet time before it. Its rise is the generalised least-squares estimate, in standard errors, of a
change that is part step and part ramp. The noise of that fit is white noise, a random walk, and a
slope and a bend as large as the patient's slow changes allow. The daily rhythm of the rises is
then fitted to the shams alone, and taken from all.

`benchmarks/chance.py` measures the level and the power that the constants here give.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.timeline import TOLERANCE_S

SOPS = 8
"""The length of a row, with its preictal span."""
HARMONICS = 8
_PER_SOP = 3
_BINS = SOPS * _PER_SOP
_AGO = np.arange(_BINS)[::-1]
_CHANGE = 0.4 * (_AGO < _PER_SOP) + 0.6 * (1 - (_AGO - 1) / 7).clip(0)
"""What is looked for: a step into the preictal span, and a ramp over nearly three SOPs."""
_SLOPE_PER_H, _BEND_PER_H2, _FIRST_HARMONIC, _LEAST_NOISE = 0.6, 0.2, 0.5, 0.15
"""As shares of the slow deviation. Without the last, a smooth output would make any bend count."""
_OVERLAP = 4
"""Neighbouring shams share most of their rows, so about this many tell as much as one."""
_DOUBT, _TOLL = 0.6, 0.07
"""Seizures give up this share of the standard error of the rhythm at their hours, and this much
more. Errors that all seizures share would otherwise add up to a verdict over a large cohort."""
_LEAST_PROBABILITY = 1e-7


@dataclass(frozen=True)
class Rows:
    """A row for each onset, and a column for each bin."""

    logit: np.ndarray
    share: np.ndarray
    """How full each bin is, from 0 to about 1."""
    time_h: np.ndarray
    swing: np.ndarray
    """For each row: the level of its baseline, less the mean level under the same model."""
    is_seizure: np.ndarray

    @classmethod
    def of(
        cls, windows: Predictions, reaches_s: np.ndarray, sop_s: float, is_seizure: np.ndarray
    ) -> "Rows":
        """`reaches_s` has the start of each onset's quiet time, and its preictal span's end."""
        edges_s = reaches_s[:, 1:] - np.arange(_BINS, -1, -1) * sop_s / _PER_SOP
        first = windows.start_s.searchsorted(reaches_s[:, :1] - TOLERANCE_S)
        index = np.maximum(windows.end_s.searchsorted(edges_s + TOLERANCE_S, "right"), first)
        counts = np.diff(index)
        logit, time_h = (
            np.diff(np.concatenate([[0], values.cumsum()])[index]) / counts.clip(1)
            for values in (_centred_logits(windows.probability), windows.end_s / 3600)
        )
        recent = np.s_[:, -3 * _PER_SOP : -_PER_SOP]
        known = counts[recent].sum(axis=1)
        level = (logit * counts)[recent].sum(axis=1) / known.clip(1)
        swing = np.where(known, level - level.sum() / max(np.count_nonzero(known), 1), 0)
        full = np.median(counts[counts > 0]) if counts.any() else 1
        return cls(logit, counts / full, time_h, swing, is_seizure)

    @classmethod
    def join(cls, parts: Sequence["Rows"]) -> "Rows":
        return cls(*(np.concatenate([getattr(x, f.name) for x in parts]) for f in fields(cls)))


def rises(rows: Rows, sop_s: float, ordered: bool) -> np.ndarray:
    """For each row of one patient. Unless `ordered`, the time of day is not known."""
    white, walk = _noise(rows)
    slow = float(np.sqrt(np.mean(rows.swing**2)))
    weights = _weights(rows.share, white + (_LEAST_NOISE * slow) ** 2, walk, slow, sop_s)
    found = np.einsum("rb,rb->r", weights, rows.logit)
    doubt = 0.0
    if ordered:
        rhythm, doubt = _daily_rhythm(
            found, _harmonics(weights, rows.time_h, slow), rows.is_seizure
        )
        found -= rhythm
    return np.asarray(found - rows.is_seizure * (_DOUBT * doubt + _TOLL))


def _centred_logits(probability: np.ndarray) -> np.ndarray:
    """A forest's 0 and 1 lie one small step beyond its other answers, and not infinitely far."""
    doubt = np.minimum(probability, 1 - probability)
    least = max(doubt[doubt > 0].min(initial=0.02) / 2, _LEAST_PROBABILITY)
    kept = probability.clip(least, 1 - least)
    logits = np.log(kept / (1 - kept))
    return np.asarray(logits - logits[:1])


def _noise(rows: Rows) -> tuple[float, float]:
    """The variances of a bin's white noise and of the walk from bin to bin, in quiet time.

    They come from second differences over short and long lags, to which a slope adds nothing.
    """
    quiet = (rows.share > 0.5) & ~(rows.is_seizure[:, None] & (_AGO < _PER_SOP))
    row, values, by_lag = quiet.nonzero()[0], rows.logit[quiet], {}
    for lag in (1, 2, 4):
        bends = values[: -2 * lag] - 2 * values[lag:-lag] + values[2 * lag :]
        if len(bends := bends[row[: -2 * lag] == row[2 * lag :]]):
            by_lag[lag] = float(np.mean(bends**2))
    short, longest = by_lag.get(1, 0.0), max(by_lag, default=1)
    walk = max(by_lag[longest] - short, 0) / (2 * longest - 2) if longest > 1 else 0.0
    return max((short - walk) / 6, short / 50, 1e-10), walk


def _weights(share: np.ndarray, white: float, walk: float, slow: float, sop_s: float) -> np.ndarray:
    """For each row, weights that add up to 0 and give an estimate with a variance of 1."""
    hours = (1 - _AGO) * sop_s / _PER_SOP / 3600
    trends = slow * np.stack([_SLOPE_PER_H * hours, _BEND_PER_H2 * hours**2 / 2])
    covariance = walk * np.minimum.outer(_AGO, _AGO) + trends.T @ trends
    quarters = np.ceil(4 * share.clip(max=1) - 0.4).clip(share > 0).astype(np.int8)
    _, kinds, kind = np.unique(quarters.view(f"V{_BINS}"), return_index=True, return_inverse=True)
    full = quarters[kinds] / 4  # rows that are filled alike share their weights
    has = full > 0
    covariances = covariance * (has[:, :, None] & has[:, None, :])
    covariances += np.eye(_BINS) * (white / np.where(has, full, 1))[:, None, :]
    solved = np.linalg.solve(covariances, np.stack([_CHANGE * has, has], axis=-1))
    change, level = solved[..., 0], solved[..., 1]
    weights = change - level * (change.sum(axis=1) / level.sum(axis=1).clip(1e-300))[:, None]
    precision = (weights @ _CHANGE).clip(1e-12)  # 0 in a row with one bin, whose rise is then 0
    return np.asarray((weights / np.sqrt(precision)[:, None])[kind.ravel()])


def _harmonics(weights: np.ndarray, time_h: np.ndarray, slow: float) -> np.ndarray:
    """The rise that each row would get from each daily cosine and sine, at its likely size."""
    turn, turned, columns = np.exp(2j * np.pi * time_h / 24), weights.astype(complex), []
    for order in range(1, HARMONICS + 1):
        turned *= turn
        rise = turned.sum(axis=1) * _FIRST_HARMONIC * slow / order**1.5
        columns += [rise.real, rise.imag]
    return np.stack(columns, axis=1)


def _daily_rhythm(
    found: np.ndarray, harmonics: np.ndarray, is_seizure: np.ndarray
) -> tuple[np.ndarray, float]:
    """The rhythm's part of each rise, and the standard error of its mean over the seizures.

    It is a ridge fit. A harmonic that shows itself is shrunk less in the next round.
    """
    shams, allowed = harmonics[~is_seizure], np.ones(2 * HARMONICS)
    products, matches = shams.T @ shams / _OVERLAP, shams.T @ found[~is_seizure] / _OVERLAP
    for _ in range(4):
        covariance = np.linalg.inv(products + np.diag(1 / allowed))
        sizes = covariance @ matches
        allowed = 1 + 2 * (sizes**2).reshape(-1, 2).sum(axis=1).repeat(2)
    shared = harmonics[is_seizure].mean(axis=0)
    return harmonics @ sizes, float(np.sqrt(shared @ covariance @ shared))
