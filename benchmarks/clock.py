"""What a clock scores on CHB-MIT's real labels: python -m benchmarks.clock [--root DIR]

It reads the files' headers and no signal.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import expit

from seizure_lightning import load_experiment, plan_experiment
from seizure_lightning.evaluation.clock import clock_auc, clock_logit, moments
from seizure_lightning.evaluation.events import Trace
from seizure_lightning.evaluation.predictions import Predictions, inside
from seizure_lightning.evaluation.scores import mean_scores, scores
from seizure_lightning.evaluation.windows import mean
from seizure_lightning.experiment.experiment import Experiment
from seizure_lightning.files.markup import markdown_table
from seizure_lightning.protocol.plan import PatientPlan
from seizure_lightning.timeline import intersect
from seizure_lightning.wording import display

SHI = [f"chb{x:02}" for x in (1, 2, 3, 5, 9, 10, 13, 14, 18, 19, 20, 21, 23)]
YAN = [f"chb{x:02}" for x in range(1, 24) if x not in (12, 13)]
CASES = {
    "b2vit_chbmit": SHI,
    "b2vit_chbmit_chronological": SHI,
    "set_transformer_chbmit": None,
    "set_transformer_chbmit_independent": [f"chb{x:02}" for x in (1, 5, 6, 8, 13, 14, 22)],
    "three_tower_chbmit_random": YAN,
}
"""The cases that each mean is over; None for all."""
SHOWN = ("clock_auc", "sensitivity", "fpr_per_hour", "window_sensitivity", "specificity")


def clock_scores(experiment: Experiment, plan: PatientPlan) -> dict[str, Any]:
    """The clock under the experiment's windows and alarm rule."""
    labels, length_s = plan.labels, experiment.window.length_s or 30
    step_s = experiment.window.step_s or length_s
    every_s = np.concatenate(
        [np.arange(a, b - length_s + 1e-6, step_s) for a, b in labels.recordings]
    )
    outcomes = []
    for fold in plan.folds:
        start_s = every_s[inside(every_s, every_s + length_s, fold.test)]
        learnt = [moments(intersect(fold.train, x)) for x in (labels.preictal, labels.interictal)]
        probability = expit(clock_logit(start_s + length_s / 2, learnt[0], learnt[1]))
        windows = Predictions(start_s, start_s + length_s, probability)
        trace = Trace.of(windows, labels, labels.seizures_in(fold.test), experiment.scoring)
        outcomes.append(trace.run(experiment.alarm))
    auc = mean(clock_auc(plan, index) for index in range(len(plan.folds)))
    return scores(outcomes, not plan.leaks) | {"clock_auc": auc}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--root", type=Path, default=Path("data/chbmit"))
    root = parser.parse_args().root
    means, by_case = [], {}
    for config, cases in CASES.items():
        experiment = load_experiment(config, {"source.root": str(root)})
        found = {plan.id: clock_scores(experiment, plan) for plan in plan_experiment(experiment)}
        counted = [found[x] for x in cases or found if found[x]["clock_auc"] is not None]
        cells = (display.number(key, mean_scores(counted)[key]) for key in SHOWN)
        means.append([config, str(len(counted)), *cells])
        by_case[config] = {case: display.cell(x, "clock_auc") for case, x in found.items()}
    print(markdown_table(["Config", "Cases", *(display.TITLES[x] for x in SHOWN)], means), "\n")
    rows = [[case, *(column[case] for column in by_case.values())] for case in found]
    print(markdown_table(["Case", *by_case], rows))


if __name__ == "__main__":
    main()
