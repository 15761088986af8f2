"""Budgets, calibration and ensembles, from the config to the exported predictor."""

import json

import numpy as np
import pytest

import seizure_lightning as sl
from seizure_lightning.evaluation import budget
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.executors import Executor
from seizure_lightning.inference.bundle import load_bundle
from seizure_lightning.inference.offline import predict_recordings
from seizure_lightning.models.ensemble import Ensemble
from seizure_lightning.tuning.runner import tune
from tests.support import SMALL_VIT, overwrite_signal
from tests.training.systems import overrides_of

QUICK = overrides_of("LogisticRegression") | {"source.strength": 1.5}
BUDGET = {"alarm.fpr_budget_per_hour": 6}
CALIBRATED = BUDGET | {"out_of_fold.calibrate": True}
ONE_FOLD = {"division": "Chronological"}
MEMBERS = ["LogisticRegression", {"class_path": "ExtraTrees", "init_args": {"trees": 5}}]


class Backwards(Executor):
    """Runs the inner folds' jobs alone, as if the folds' own jobs were still queued."""

    def run(self, jobs, run_folder):
        for job in reversed(jobs):
            if "inner" in job.label:
                job()


def folds(run):
    return run.results["patients"][0]["folds"]


def test_a_budget_sets_each_threshold_and_leaves_the_probabilities(lab, trainings):
    plain, run = lab.fit(QUICK), lab.fit(QUICK | BUDGET)
    assert len(trainings) == 3 + 3 * 4
    for fold in folds(run):
        index, decision = fold["fold"], fold["decision"]
        assert fold["threshold"] == fold["alarm"]["threshold"] != 0.5
        assert (
            run.predictions("sim01", index).probability
            == plain.predictions("sim01", index).probability
        ).all()
        path = run.fold_folder("sim01", index) / "out_of_fold_predictions.csv"
        table = np.genfromtxt(path, delimiter=",", names=True)
        assert 0 < table["alarm"][table["label"] == 0].sum() <= 6 * decision["hours"] - 1
        thresholds = [each["threshold"] for each in decision["budgets"]]
        assert thresholds == sorted(thresholds, reverse=True)
    scarce = lab.fit(QUICK | {"alarm.fpr_budget_per_hour": 0.1})
    assert len(trainings) == 15
    assert any(
        "needs 30 interictal training hours" in x for x in scarce.results["patients"][0]["notes"]
    )


def test_replacing_a_folds_test_signal_moves_neither_its_threshold_nor_its_calibration(lab):
    _, own = lab.own_recordings()
    settings = own | overrides_of("LogisticRegression") | CALIBRATED | {"features.smooth_s": 30}
    before = folds(lab.fit(settings))
    (plan,) = sl.plan_experiment(lab.experiment(settings))
    overwrite_signal(plan.patient, plan.folds[1].test)
    after = folds(lab.fit(settings))
    assert after[1]["decision"] == before[1]["decision"]
    assert after[1]["threshold"] == before[1]["threshold"]
    assert after[1]["auc"] != before[1]["auc"]
    assert after[0]["decision"]["calibration"] != before[0]["decision"]["calibration"]


@pytest.mark.parametrize(
    "division",
    [
        {"division": "SeizureIndependent", "scoring": "continuous"},
        {"division": "CrossPatient", "source.n_patients": 3, "source.strength": 4},
        {"division": "RandomWindows"},
        {"division": "Chronological", "division.first_seizures": 1},
        {"division.train_preictal_min": 7},
    ],
    ids=lambda settings: " ".join(map(str, settings.values())),
)
def test_every_division_takes_a_budget(lab, division):
    results = lab.fit(QUICK | CALIBRATED | division).results
    assert results["folds_done"] == results["folds_planned"] > 0
    assert all(0 < fold["threshold"] < 1 for x in results["patients"] for fold in x["folds"])


@pytest.mark.parametrize(
    "system",
    [
        QUICK | CALIBRATED,
        QUICK | BUDGET | {"model": "Ensemble", "model.members": MEMBERS},
        CALIBRATED | {"out_of_fold.final": "mean", "out_of_fold.folds": 2},
    ],
    ids=["calibrated", "ensemble", "mean of B2ViT"],
)
def test_the_checkpoint_and_the_predictor_carry_the_scale_and_the_threshold(lab, system):
    run = lab.fit(system | ONE_FOLD)
    expected, (plan,) = run.predictions("sim01", 0), sl.plan_experiment(lab.experiment(system))
    checkpoint = run.fold_folder("sim01", 0) / "model.ckpt"
    assert Ensemble.load_from_checkpoint(checkpoint, weights_only=True).shape.n_channels == 4
    bundle = load_bundle(sl.export_predictor(run, "sim01", lab.folder / "predictor", fold=0))
    assert bundle.alarm.threshold == folds(run)[0]["threshold"]
    predict_recordings(bundle, [x.path for x in plan.patient.recordings], lab.folder / "new.csv")
    found = Predictions.read(lab.folder / "new.csv")
    found = found[np.isin(found.end_s, expected.end_s)]
    np.testing.assert_allclose(found.probability, expected.probability, atol=1e-4)


def test_a_predictor_trained_on_everything_gets_its_own_threshold(lab):
    run = lab.fit(QUICK | CALIBRATED)
    folder = sl.export_predictor(run, "sim01", lab.folder / "predictor")
    manifest = json.loads((folder / "predictor.json").read_text())
    assert manifest["decision"]["hours"] == pytest.approx(
        run.results["pooled"]["interictal_hours"], rel=0.02
    )
    assert manifest["alarm"]["threshold"] not in [0.5, *(x["threshold"] for x in folds(run))]


def test_a_budget_that_the_test_time_breaks_is_a_warning(lab, monkeypatch):
    settings = QUICK | {"alarm.fpr_budget_per_hour": 3}
    assert len(lab.fit(settings).results["warnings"]) == 1
    monkeypatch.setattr(budget, "threshold_for", lambda *_: 0.0)
    results = lab.fit(settings | {"name": "always_on"}).results
    assert results["warnings"][1].startswith("OVER BUDGET")
    assert results["warnings"][1] in results["patients"][0]["notes"]


def test_exporting_after_the_seizure_list_has_changed_warns_that_the_scores_are_old(lab):
    folder, own = lab.own_recordings()
    run = lab.fit(own | overrides_of("LogisticRegression"))
    rows = (folder / "seizures.csv").read_text().splitlines()
    for out, kept in (("same", rows), ("changed", rows[:-1])):
        (folder / "seizures.csv").write_text("\n".join(kept))
        card = sl.export_predictor(run, "sim01", lab.folder / out) / "MODEL_CARD.md"
        assert ("seizures changed after the run" in card.read_text()) == (out == "changed")


def test_calibration_brings_the_mean_probability_to_the_prevalence(lab):
    weak = QUICK | {"source.strength": 0.5, "source.n_seizures": 5}
    plain, calibrated = (lab.fit(weak | x).results for x in ({}, {"out_of_fold.calibrate": True}))
    assert calibrated["mean"]["auc"] == pytest.approx(plain["mean"]["auc"], abs=1e-3)
    assert calibrated["pooled"]["brier"] < plain["pooled"]["brier"]


def test_the_mean_trains_no_further_model_and_inner_folds_are_jobs_of_their_own(lab, trainings):
    settings = QUICK | ONE_FOLD | BUDGET | {"out_of_fold.final": "mean", "out_of_fold.folds": 3}
    lab.fit(settings | {"executor": f"{__name__}.Backwards"})
    assert len(trainings) == 3
    assert lab.fit(settings).results["folds_done"] == 1
    assert len(trainings) == 3


def test_a_sweep_under_a_budget_scores_out_of_fold_and_retrains_nothing(lab, trainings):
    space = {
        "alarm.threshold": [0.1, 0.9],
        "alarm.k": [2, 3, 4],
        "model.enhancement_nodes": [5, 50],
    }
    experiment = ONE_FOLD | BUDGET | {"out_of_fold.folds": 2}
    overrides = {f"experiment.{key}": value for key, value in experiment.items()}
    run = tune(sl.load_sweep(lab.sweep_file(space, sampler="grid"), overrides))
    assert len(trainings) == 3
    (fold,), trials = folds(run), run.studies[0]["trials"]
    assert len(trials) == 6
    for scores in (trial["scores"] for trial in trials):
        assert (scores["seizures"], scores["interictal_hours"]) == (
            2,
            pytest.approx(fold["decision"]["hours"]),
        )
        assert scores["fpr_per_hour"] <= 6
    assert 0.5 not in (fold["threshold"], fold["untuned"]["threshold"])


def test_a_sweep_may_vary_the_trained_preictal_length_on_the_same_test_windows(lab):
    search = lab.sweep_file({"division.train_preictal_min": [3, 5, 7]}, sampler="grid")
    overrides = {f"experiment.{key}": value for key, value in (QUICK | BUDGET).items()}
    run = tune(sl.load_sweep(search, overrides))
    scores = [trial["scores"] for trial in run.studies[0]["trials"]]
    assert len({each["auc"] for each in scores}) == 3
    assert len({(each["seizures"], each["interictal_hours"]) for each in scores}) == 1
    tuned, untuned = (
        run.predictions("sim01", 0, x) for x in ("predictions", "predictions_untuned")
    )
    assert (tuned.end_s == untuned.end_s).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model": "Ensemble"}, "number of model.members"),
        ({"model": "Ensemble", "model.members": ["Svn"]}, "Did you mean Svm"),
        ({"model": "Ensemble", "model.members": [{"class_path": "ViT", "widht": 3}]}, "widht"),
        ({"model": "Ensemble", "model.members": MEMBERS, "model.patience": 1}, "in each of the"),
        (
            {"model": "Ensemble", "model.members": [{"class_path": "ViT"} | SMALL_VIT, "AdderNet"]},
            "does not suit",
        ),
        ({"alarm.fpr_budget_per_hour": 0}, "between 0.0001 and"),
        ({"out_of_fold.folds": 1}, "between 2 and"),
    ],
)
def test_wrong_settings_are_refused_before_training(lab, trainings, settings, message):
    with pytest.raises(sl.UserError, match=message):
        lab.fit(settings)
    assert not trainings
