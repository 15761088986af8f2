import csv

import pytest
from optuna_dashboard._storage_url import get_storage

import seizure_lightning as sl
from seizure_lightning import models
from seizure_lightning.training.classical import summarise
from seizure_lightning.tuning.runner import tune
from tests.support import overwrite_signal
from tests.training.systems import overrides_of

ALARM = {
    "alarm.threshold": {"low": 0.2, "high": 0.9},
    "alarm.k": {"low": 2, "high": 10},
    "alarm.n": {"low": 2, "high": 8},
}
JOINT = ALARM | {"window.length_s": [6, 10, 14], "model.enhancement_nodes": {"low": 1, "high": 50}}
ONE_FOLD = {"division": "Chronological"}
QUICK = overrides_of("LogisticRegression")


def swept(lab, space, experiment=None, **settings):
    overrides = {f"experiment.{key}": value for key, value in (experiment or {}).items()}
    return tune(sl.load_sweep(lab.sweep_file(space, **settings), overrides))


def folds(run, patient=0):
    return run.results["patients"][patient]["folds"]


def test_three_window_lengths_train_three_backbones_and_more_trials_continue(lab, trainings):
    swept(lab, JOINT, ONE_FOLD, trials=12)
    run = swept(lab, JOINT, ONE_FOLD, trials=15)
    assert sorted(model.shape.length_s for model in trainings) == [6, 10, 14]
    rows = list(csv.DictReader((run.path / "trials.csv").read_text().splitlines()))
    assert [row["state"] for row in rows] == ["complete"] * 15
    assert all(int(row["alarm.k"]) <= int(row["alarm.n"]) for row in rows)
    (fold,) = folds(run)
    best = max(rows, key=lambda row: float(row["val_objective"]))
    assert {key: str(value) for key, value in fold["tuned"].items()}.items() <= best.items()
    assert fold["alarm"]["k"] == fold["tuned"]["alarm.k"]
    assert fold["untuned"]["alarm"]["k"] == 4
    assert len({row["val_objective"] for row in rows}) > 5, "one seizure must still rank trials"
    (study,) = get_storage(str(run.path / "studies.journal")).get_all_studies()
    assert "sim01 fold 0" in study.study_name
    manifest = sl.export_predictor(run, "sim01", lab.folder / "predictor") / "predictor.json"
    assert f'"threshold": {fold["tuned"]["alarm.threshold"]}' in manifest.read_text()


def test_replacing_a_folds_test_signal_changes_none_of_its_choices(lab):
    _, own = lab.own_recordings()
    space = JOINT | {"window.length_s": [6, 10]}
    before = folds(swept(lab, space, own, trials=12))
    (plan,) = sl.plan_experiment(lab.experiment(own))
    overwrite_signal(plan.patient, plan.folds[1].test)
    after = folds(swept(lab, space, own, trials=12))
    assert [after[1][key] for key in ("tuned", "objective")] == [
        before[1][key] for key in ("tuned", "objective")
    ]
    assert after[1]["auc"] != before[1]["auc"]
    assert after[0]["objective"] != before[0]["objective"]


def test_tuning_patients_choose_for_the_others_and_are_not_reported(lab):
    settings = {"mode": "patients", "tuning_patients": ["sim01"], "objective": "pareto"}
    run = swept(lab, ALARM, QUICK | {"source.n_patients": 2}, trials=5, **settings)
    assert "chose the settings" in run.results["patients"][0]["excluded"]
    assert [fold["tuned"] for fold in folds(run, 1)] == [folds(run, 1)[0]["tuned"]] * 3
    assert [len(study["trials"]) for study in run.studies] == [5]


def test_a_grid_in_a_database_with_a_key_that_follows_another(lab):
    space = {"alarm.n": [2, 4, 6], "alarm.k": {"same_as": "alarm.n"}}
    url = f"sqlite:///{lab.folder}/studies.db"
    run = swept(lab, space, QUICK | ONE_FOLD, sampler="grid", storage=url)
    tried = [trial["settings"] for trial in run.studies[0]["trials"]]
    assert tried == [{"alarm.n": n, "alarm.k": n} for n in (2, 4, 6)]
    assert "sqlite" not in (run.path / "results.json").read_text()


def test_several_workers_share_one_study(lab):
    run = swept(lab, ALARM, QUICK | ONE_FOLD | {"executor": "Processes"}, trials=30, workers=2)
    assert sorted(trial["trial"] for trial in run.studies[0]["trials"]) == list(range(30))


def test_failed_and_hopeless_trials_cost_only_themselves(lab):
    space = {"model.learning_rate": [0.01, 0.011, 0.012, 1e-9, 1e20]}
    run = swept(lab, space, ONE_FOLD | {"trainer.max_epochs": 3}, sampler="grid", prune=True)
    trials = run.studies[0]["trials"]
    assert [trial["state"] for trial in trials] == ["complete"] * 3 + ["pruned", "fail"]
    assert "diverged" in trials[-1]["error"]
    assert run.results["folds_done"] == 1


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ({"model.enhancment_nodes": [1]}, r"Did you mean model\.enhancement_nodes"),
        ({"alarm.threshold": {"low": 0.9, "high": 0.1}}, "is above high"),
        ({"alarm.threshold": {"low": 0.5, "high": 2}}, "between 0 and 1"),
        ({"model.ridge": {"low": 0, "high": 1, "log": True}}, "log range"),
        ({"alarm.k": {"low": 6, "high": 9}}, "k must be able to be at most n"),
        ({"alarm.k": {"from": 1}}, "cannot read"),
        ({"window.length_s": [10, 10.3]}, "Choose a multiple"),
        ({"protocol.sop_min": [5, 6]}, "says what is tested"),
        ({"division": ["Even", "Chronological"]}, "change what sim01 is tested on"),
    ],
)
def test_an_impossible_space_is_refused_before_any_training(lab, trainings, space, message):
    with pytest.raises(sl.UserError, match=message):
        swept(lab, space)
    assert not trainings
    assert not lab.out.exists()


@pytest.mark.parametrize(
    "model",
    [
        {"class_path": "Discriminant"},
        {"class_path": "Ensemble", "members": ["Discriminant"]},
        {"class_path": "tests.tuning.test_sweep.Greedy"},
    ],
    ids=["Discriminant", "in an ensemble", "a user's"],
)
def test_a_model_that_learns_from_validation_time_is_not_tuned_on_it(lab, model):
    """There is nothing to predict, and more inputs than windows to learn by heart."""
    settings = {"source.strength": 0, "source.drift": 0, "division": "Chronological"}
    settings |= {"model": model, "window.step_s": 30, "window.overlap_preictal": False}
    search = lab.sweep_file({"alarm.k": [4]}, trials=1, objective="auc")
    run = tune(sl.load_sweep(search, {f"experiment.{key}": x for key, x in settings.items()}))
    assert run.studies[0]["trials"][0]["scores"]["auc"] < 0.8


class Greedy(models.LogisticRegression):
    def fit_at_once(self, data):
        (batch,) = data.windows("val").batches(10**4)
        self.fit_arrays(summarise(self.normaliser(batch.x)).numpy(), batch.label.numpy())
