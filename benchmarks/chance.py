"""How often drift is called skill: python -m benchmarks.chance PART

level    Simulated features on clustered timelines, through the package's folds and verdict.
rhythms  Probabilities that follow the time of day, with seizures that keep each hour in turn.
power    Probabilities that step or ramp up before seizures.
interval How often the interval of FPR/h holds the long-run rate.
"""

import argparse
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from scipy import signal, special
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier

from seizure_lightning import AlarmRule
from seizure_lightning.evaluation.chance import rate_interval
from seizure_lightning.evaluation.events import Outcome, Trace
from seizure_lightning.evaluation.predictions import Predictions, inside
from seizure_lightning.evaluation.scores import outcome_of, scores
from seizure_lightning.evaluation.verdict import Controls, control_scores
from seizure_lightning.evaluation.windows import mean
from seizure_lightning.files.markup import markdown_table
from seizure_lightning.protocol import (
    Chronological,
    Context,
    Division,
    Even,
    NoFoldsError,
    Protocol,
    SeizureIndependent,
)
from seizure_lightning.protocol.audit import audited_folds
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.protocol.surroundings import context_time
from seizure_lightning.sources.datasets.simulated import Cohort
from seizure_lightning.timeline import Patient, Seizure, Span, intersect
from seizure_lightning.wording import display

Rows = Iterator[dict[str, str]]
UNTIDY: dict[str, Any] = {"clustering": 0.6, "long_gaps": 0.1, "daily_rhythm": 10}
COHORT = Cohort(n_seizures=8, hours_between=7, **UNTIDY)
DRIFT_HOURS = (2, 8, 24, 48)
COHORT_SIZE = 20
WINDOW_S, FEATURES, PER_CLASS = 60, 24, 150
MODELS: dict[str, Callable[[], Any]] = {
    "Linear": lambda: LogisticRegression(C=0.1),
    "Trees": lambda: ExtraTreesClassifier(15, random_state=0),
    "Network": lambda: MLPClassifier((16,), learning_rate_init=0.02, max_iter=15, random_state=0),
}
TEN_DAYS_H = np.arange(0, 240, 1 / 120)
RHYTHMS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "Sine": np.sin,
    "Two peaks": lambda angle: 0.6 * np.sin(angle) + 0.6 * np.sin(2 * angle + 1),
    "Day and night": lambda angle: np.tanh(2 * np.sin(angle)),
}
CHANGES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "Step": lambda ahead_min: ahead_min <= 35,
    "Ramp": lambda ahead_min: (1 - ahead_min / 90).clip(0),
}


def features(start_s: np.ndarray, drift_h: float, rng: np.random.Generator) -> np.ndarray:
    """Noise, a drift of the same size that forgets over `drift_h`, and a daily rhythm."""
    step = (start_s // WINDOW_S).astype(int)
    memory = np.exp(-WINDOW_S / 3600 / drift_h)
    kicks = rng.normal(size=(step[-1] + 1, FEATURES))
    kicks[1:] *= np.sqrt(1 - memory**2)
    drift = signal.lfilter([1], [1, -memory], kicks, axis=0)[step]
    daily = np.sin(2 * np.pi * (start_s[:, None] / 86400 + rng.random(FEATURES)))
    return drift + daily + rng.normal(size=drift.shape)


def outcomes_of(
    number: int, division: Division, protocol: Protocol, model: str, strength: float = 0
) -> list[Outcome]:
    """One patient's folds. `strength` shifts four features for 40 min before each onset."""
    seizures, files_s = COHORT.timeline(number)
    labels = protocol.label(seizures, [Span(x, x + 60 * COHORT.file_min) for x in files_s])
    try:
        folds = audited_folds(division, labels, Context())
    except NoFoldsError:
        return []
    folds = [replace(fold, test=intersect(fold.test, labels.labelled)) for fold in folds]
    plan = PatientPlan(Patient(str(number), (), labels.seizures), labels, tuple(folds))
    start_s = np.concatenate([np.arange(*span, WINDOW_S, float) for span in labels.recordings])
    end_s, rng = start_s + WINDOW_S, np.random.default_rng(number)
    x = features(start_s, DRIFT_HOURS[number % len(DRIFT_HOURS)], rng)
    x[inside(start_s, end_s, [Span(at - 2400, at) for at, _ in seizures]), :4] += strength
    outcomes = []
    for index, fold in enumerate(folds):
        classes = (intersect(fold.train, each) for each in (labels.interictal, labels.preictal))
        drawn = [rng.choice(np.flatnonzero(inside(start_s, end_s, y)), PER_CLASS) for y in classes]
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            fitted = MODELS[model]().fit(x[np.concatenate(drawn)], np.repeat([0, 1], PER_CLASS))
        every = Predictions.from_model(start_s, end_s, fitted.predict_proba(x)[:, 1])
        test, context = (
            every[every.inside(y)] for y in (fold.test, context_time(labels, fold, True))
        )
        controls = Controls.of_fold(plan, index, test, context)
        trace = Trace.of(test, labels, labels.seizures_in(fold.test), "labelled", controls)
        outcomes.append(trace.run(AlarmRule()))
    return outcomes


def tallied(patients: list[dict[str, Any]], cohorts: list[dict[str, Any]]) -> dict[str, str]:
    def share(flags: list[bool]) -> str:
        return f"{100 * np.mean(flags):.1f}%"

    shifted = [x["surrogate_p_value"] for x in patients]
    means = {key: mean(x[key] for x in patients) for key in ("auc", *display.CONTROLS)}
    return {
        "Patients": str(len(patients)),
        **{display.TITLES[key]: display.number(key, value) for key, value in means.items()},
        "Shifted alarms, p ≤ 0.05": share([p is not None and p <= 0.05 for p in shifted]),
        "Above chance": share([x["above_chance"] is True for x in patients]),
        "No verdict": share([x["above_chance"] is None for x in patients]),
        "Cohorts above": f"{sum(x['above_chance'] is True for x in cohorts)} of {len(cohorts)}",
    }


def level(arguments: argparse.Namespace) -> Rows:
    designs = [(Even(), 240), (Even(), 60), (SeizureIndependent(), 240), (Chronological(), 240)]
    cases = [(*design, model, 0.0) for design in designs for model in MODELS]
    cases += [(Even(), 240, "Linear", strength) for strength in (0.5, 1.0, 2.0)]
    cases += [(Even(), 240, model, 2.0) for model in ("Trees", "Network")]
    for division, gap_min, model, strength in [*cases, (Chronological(), 240, "Linear", 2.0)]:
        protocol = Protocol(interictal_gap_min=gap_min)
        numbers = range(arguments.patients or 100)
        found = [y for x in numbers if (y := outcomes_of(x, division, protocol, model, strength))]
        cohorts = [
            control_scores([x.trace.controls for own in group for x in own if x.trace.controls])
            for at in range(0, len(found), COHORT_SIZE)
            if (group := found[at : at + COHORT_SIZE])
        ]
        name = f"{type(division).__name__}, {gap_min} min"
        design = {"Strength": f"{strength:g}", "Division, gap": name, "Model": model}
        yield design | tallied(list(map(scores, found)), cohorts)


def drift(count: int, hours: float, rng: np.random.Generator) -> np.ndarray:
    """Of deviation 1, in steps of 30 s."""
    memory = np.exp(-30 / 3600 / hours)
    kicks = rng.normal(size=count)
    kicks[1:] *= np.sqrt(1 - memory**2)
    return np.asarray(signal.lfilter([1], [1, -memory], kicks))


def outcome_on(logits: np.ndarray, onsets_h: Sequence[float] | np.ndarray) -> Outcome:
    start_s = 30.0 * np.arange(len(logits))
    windows = Predictions(start_s, start_s + 30, special.expit(logits))
    seizures = [Seizure(3600 * at, 3600 * at + 60) for at in onsets_h]
    return outcome_of(windows, seizures, Protocol(), AlarmRule(), "labelled")


def called(patients: Sequence[Outcome]) -> tuple[list[bool], list[bool]]:
    """The verdicts of these patients, and of the cohorts that they make."""
    own = [replace(x.trace.controls, patient=str(id(x))) for x in patients if x.trace.controls]
    groups = [own[at : at + COHORT_SIZE] for at in range(0, len(own), COHORT_SIZE)]
    alone, together = (
        [bool(control_scores(x)["above_chance"]) for x in each]
        for each in ([[y] for y in own], groups)
    )
    return alone, together


def under_a_rhythm(
    shape: str, amplitude: float, hour: float, jitter_h: float, rng: np.random.Generator
) -> Outcome:
    """Ten days with noise of deviation 1, and eight seizures near one hour of the day."""
    rhythm = amplitude * RHYTHMS[shape](2 * np.pi * TEN_DAYS_H / 24)
    onsets_h = 24 * np.arange(1, 9) + hour + rng.normal(0, jitter_h, 8)
    return outcome_on(rhythm + rng.normal(size=len(rhythm)), onsets_h)


def rhythms(arguments: argparse.Namespace) -> Rows:
    rng, count = np.random.default_rng(arguments.seed), arguments.patients or 40
    for shape, amplitude in product(RHYTHMS, (0.5, 2, 5)):
        by_hour = [
            called(
                [
                    under_a_rhythm(shape, amplitude, hour, (0.25, 1)[2 * k // count], rng)
                    for k in range(count)
                ]
            )
            for hour in range(0, 24, 2)
        ]
        alone, together = (np.array(each) for each in zip(*by_hour, strict=True))
        yield {
            "Rhythm": shape,
            "Amplitude": f"{amplitude:g}",
            "Above chance": f"{alone.mean():.1%}",
            "At the worst hour": f"{alone.sum(axis=1).max()} of {count}",
            "Cohorts above": f"{together.sum()} of {together.size}",
        }


def with_a_change(shape: str, size: float, baseline: str, rng: np.random.Generator) -> Outcome:
    """Ten days with noise of deviation 1, and eight seizures at any hour."""
    onsets_h = 26 * np.arange(1, 9) + rng.uniform(-8, 8, 8)
    ahead_min = 60 * (
        np.append(onsets_h, np.inf)[onsets_h.searchsorted(TEN_DAYS_H, "right")] - TEN_DAYS_H
    )
    slow = {
        "Level": 0 * TEN_DAYS_H,
        "Daily rhythm": 2 * np.sin(2 * np.pi * TEN_DAYS_H / 24),
        "Drift": drift(len(TEN_DAYS_H), 8, rng),
    }[baseline]
    return outcome_on(
        size * CHANGES[shape](ahead_min) + slow + rng.normal(size=len(slow)), onsets_h
    )


def power(arguments: argparse.Namespace) -> Rows:
    rng, count = np.random.default_rng(arguments.seed), arguments.patients or 100
    for shape, size in [("Step", 0), *product(CHANGES, (0.3, 1))]:
        row = {"Change": shape if size else "None", "Size": f"{size:g}"}
        for baseline in ("Level", "Daily rhythm", "Drift"):
            alone, _ = called([with_a_change(shape, size, baseline, rng) for _ in range(count)])
            row[baseline] = f"{np.mean(alone):.0%}"
        yield row


def stays(
    hours: int, drift_h: float, size: float, level: float, count: int
) -> list[dict[str, Any]]:
    """The scores of stays without seizures, whose logits drift by `size` around `level`."""
    found = []
    for rng in map(np.random.default_rng, range(count)):
        logits = size * drift(120 * hours, drift_h, rng) + rng.normal(size=120 * hours) + level
        found.append(scores([outcome_on(logits, [])]))
    return found


def interval(arguments: argparse.Namespace) -> Rows:
    cases = [(48, 8, 0, -1.1), *((*x, 1, -2.3) for x in product((24, 48, 200), (2, 8, 24)))]
    for hours, drift_h, size, level in [*cases, (48, 8, 1, -1.0), (48, 8, 2, -3.5)]:
        found = stays(hours, drift_h, size, level, arguments.patients or 300)
        rate = np.mean([x["fpr_per_hour"] for x in found])
        ranges = {
            "Poisson": [rate_interval(x["false_alarms"], hours) for x in found],
            "Widened": [(x["fpr_per_hour_low"], x["fpr_per_hour_high"]) for x in found],
        }
        row = {"Hours": str(hours), "Drift": f"{size:g} over {drift_h} h", "FPR/h": f"{rate:.2f}"}
        for name, ends in ranges.items():
            low, high = np.array(ends).T
            row[name] = f"{np.mean((low <= rate) & (rate <= high)):.0%}"
            row[f"{name}, width"] = f"{np.median(high - low):.2f}"
        yield row


def main() -> None:
    parts = {each.__name__: each for each in (level, rhythms, power, interval)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("--patients", type=int, help="Simulated patients for each row.")
    parser.add_argument("--seed", type=int, default=0, help="For rhythms and power.")
    arguments = parser.parse_args()
    rows = list(parts[arguments.part](arguments))
    print(markdown_table(list(rows[0]), [list(row.values()) for row in rows]))


if __name__ == "__main__":
    main()
