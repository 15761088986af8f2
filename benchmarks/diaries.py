"""The tables of forecasts in docs/results.md.

python -m benchmarks.diaries ROOT    both shipped experiments on a folder of diaries
python -m benchmarks.diaries         how often diaries with random seizures are above chance
"""

import argparse
import logging
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from seizure_lightning.evaluation.forecast import forecast_scores
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.experiment.experiment import Experiment
from seizure_lightning.experiment.loading import load_experiment
from seizure_lightning.experiment.planning import plan_experiment
from seizure_lightning.experiment.runner import fit_experiment
from seizure_lightning.files.tables import write_csv
from seizure_lightning.protocol import Labels
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.training import loop
from seizure_lightning.wording import display, forecast

CONFIGS = ("forecast_hourly", "forecast_daily")
RATES = ("steady", "ramp", "wave", "wandering")


def experiment_on(config: str, root: Path, scratch: Path) -> Experiment:
    places = {"source.root": root, "out": scratch / "runs", "cache": scratch / "cache"}
    settings = {key: str(path) for key, path in places.items()} | {"tracking.mode": "disabled"}
    return load_experiment(config, settings)


def tested(experiment: Experiment, plan: PatientPlan) -> list[tuple[Predictions, Labels]]:
    """What `fit` would forecast, without its files."""
    found = []
    for fold in range(len(plan.folds)):
        model, data = experiment.model(), experiment.datamodule(plan, fold)
        loop.train(model, data, {}, experiment.cache / "unused")
        found.append((loop.predict(model, data, "test", experiment.alarm, {}), plan.labels))
    return found


def random_diary(folder: Path, kind: str, rng: np.random.Generator) -> None:
    """Of 180 to 540 days, with a seizure every 1 to 10 days on average."""
    days = np.arange(rng.integers(180, 540))
    rate = {
        "steady": np.ones(len(days)),
        "ramp": 4.0 ** (rng.choice([-1, 1]) * days / len(days)),
        "wave": 1 + 0.7 * np.sin(2 * np.pi * (days / rng.uniform(120, 365) + rng.random())),
        "wandering": np.exp(rng.normal(0, 0.05, len(days)).cumsum()),
    }[kind]
    onsets = days.repeat(rng.poisson(10 ** -rng.random() * rate / rate.mean()))

    def date(day: float) -> str:
        return str(datetime(2000, 1, 1) + timedelta(seconds=int(86400 * day)))

    rows = [{"onset": date(day + rng.random())} for day in onsets]
    write_csv(folder / "seizures.csv", rows, ["onset"])
    write_csv(folder / "observed.csv", [{"start": date(0), "end": date(len(days))}])


def level(scratch: Path, count: int) -> None:
    for number in range(count):
        kind = RATES[number % len(RATES)]
        random_diary(scratch / "random" / f"{kind}-{number}", kind, np.random.default_rng(number))
    for config in CONFIGS:
        experiment = experiment_on(config, scratch / "random", scratch)
        folds = {plan.id: tested(experiment, plan) for plan in plan_experiment(experiment)}
        for kind in RATES:
            own = [found for name, found in folds.items() if name.startswith(kind)]
            rows = list(map(forecast_scores, own))
            above = sum(bool(x["above_chance"]) for x in rows)
            alone = sum((x["skill_p_value"] or 1) <= 0.05 for x in rows)
            cohort = forecast_scores([fold for found in own for fold in found])["chance_p_value"]
            print(
                f"{config}, {kind}: {above} of {len(rows)}, and {alone} by the Brier score alone. "
                f"As one cohort, p = {cohort:.3f}.",
                flush=True,
            )


def table(root: Path, scratch: Path) -> None:
    keys = ["forecast_days", "forecast_seizures", *forecast.COLUMNS, "moving_average_auc"]
    for config in CONFIGS:
        print(f"\n| {config} | {' | '.join(map(display.title, keys))} |")
        results = fit_experiment(experiment_on(config, root, scratch)).results
        for row in display.summary_rows(results):
            print(f"| {row['id']} | {' | '.join(display.cell(row, key) for key in keys)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("root", nargs="?", type=Path)
    parser.add_argument("--diaries", type=int, default=200)
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.root:
            table(arguments.root, Path(scratch))
        else:
            level(Path(scratch), arguments.diaries)


if __name__ == "__main__":
    main()
