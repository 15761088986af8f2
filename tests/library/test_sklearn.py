"""scikit-learn's classifiers and pipelines as models."""

import json

import numpy as np
import pytest
import skops.io
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.compose import make_column_transformer
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier, VotingClassifier
from sklearn.feature_selection import SelectKBest, mutual_info_classif
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import (
    FunctionTransformer,
    MinMaxScaler,
    SplineTransformer,
    StandardScaler,
)
from sklearn.svm import LinearSVC

import seizure_lightning as sl
from seizure_lightning.inference.bundle import load_bundle
from seizure_lightning.training.estimators import coarsened
from seizure_lightning.training.skops_files import outside_types
from tests.library.support import SEIZURES, probabilities, settings, table

pytestmark = pytest.mark.usefixtures("no_report")
BOOSTING = "sklearn.ensemble.HistGradientBoostingClassifier"
ONE_FOLD = {"division": "Chronological"}


class Counts(ClassifierMixin, BaseEstimator):
    """Takes no sample_weight, and gives the share of preictal windows that it was fitted on."""

    def fit(self, x, y):
        self.classes_, self.share_ = np.array([0, 1]), y.mean()
        self.repeats_ = len(x) - len(np.unique(x, axis=0))
        return self

    def predict_proba(self, x):
        return np.tile([1 - self.share_, self.share_], (len(x), 1)) * (self.repeats_ == 0)


def fit(folder, model, changes=None):
    return sl.run_experiment(settings(folder, ONE_FOLD | {"model": model} | (changes or {})))


@pytest.mark.parametrize(
    "model",
    [
        LinearSVC,
        make_pipeline(MinMaxScaler((-1, 1)), KNeighborsClassifier(15)),
        make_pipeline(SplineTransformer(), LinearDiscriminantAnalysis()),
        make_pipeline(
            FunctionTransformer(np.log), SelectKBest(mutual_info_classif, k=2), GaussianNB()
        ),
        make_pipeline(StandardScaler(), LogisticRegression()).set_output(transform="pandas"),
        make_pipeline(make_column_transformer((StandardScaler(), ["Fp1-F7"])), LinearSVC()),
        GridSearchCV(LogisticRegression(), {"C": np.logspace(-1, 1, 2)}, cv=KFold(2, shuffle=True)),
        VotingClassifier([("a", GaussianNB()), ("b", KNeighborsClassifier())], voting="soft"),
        RandomForestClassifier(10, min_samples_leaf=5, class_weight={0: 1, 1: 3}),
    ],
    ids=lambda model: "".join(str(model).split())[:50],
)
def test_it_learns_and_its_export_needs_no_trust(tmp_path, model):
    run = fit(tmp_path, model)
    assert run.results["mean"]["auc"] > 0.72
    folder = sl.export_predictor(run, "p1", tmp_path / "predictor", fold=0)
    experiment = sl.load_experiment(run.path / "config.yaml")
    batch = next(
        iter(experiment.datamodule(sl.plan_experiment(experiment)[0], 0).test_dataloader())
    )
    np.testing.assert_allclose(
        load_bundle(folder).probability(batch.x), probabilities(run)[:64], atol=1e-6
    )


def test_a_pipeline_gives_what_it_gives_by_hand(tmp_path):
    pipeline = make_pipeline(StandardScaler(), LogisticRegression(C=0.1))
    changes = {"window.overlap_preictal": False, "model.logisticregression__C": 0.01}
    run = fit(tmp_path, pipeline, changes)
    rows = sl.fold_table(sl.load_experiment(run.path / "config.yaml"))
    train, test = (rows[rows.part == part] for part in ("train", "test"))
    by_hand = clone(pipeline).set_params(
        logisticregression__C=0.01, logisticregression__class_weight="balanced"
    )
    by_hand.fit(table().loc[train.start_s], train.label)
    expected = by_hand.predict_proba(table().loc[test.start_s])[:, 1]
    np.testing.assert_allclose(probabilities(run), expected, atol=1e-4)
    assert not hasattr(pipeline[-1], "coef_")


def test_classes_are_balanced_without_sample_weight_and_outside_types_need_trust(tmp_path, cli):
    run = fit(tmp_path, Counts(), {"window.overlap_preictal": False})
    assert set(probabilities(run)) == {0.5}
    folder = sl.export_predictor(run, "p1", tmp_path / "predictor", fold=0)
    np.save(tmp_path / "new.npy", table().to_numpy()[..., None])
    predict = ["predict", tmp_path / "new.npy", "--model", folder, "--out", tmp_path / "new.csv"]
    name = f"{__name__}.Counts"
    manifest = json.loads((folder / "predictor.json").read_text())
    manifest["model"]["init_args"]["trusted"] = [name]  # a file cannot vouch for itself
    (folder / "predictor.json").write_text(json.dumps(manifest))
    assert f"untrusted {name}" in cli.error(*predict)
    assert cli.json(*predict, "--trusted", name)["windows"] == len(table())
    assert load_bundle(folder, trusted=[Counts])

    skops.io.dump(FunctionTransformer(np.sort), folder / "model.skops")
    assert "untrusted numpy.sort" in cli.error(*predict, "--trusted", name)


def test_only_sklearns_own_names_count_as_sklearn():
    def borrowed(module, name):
        def function(): ...

        function.__module__, function.__name__ = module, name
        return skops.io.dumps(function)

    assert not outside_types(borrowed("sklearn.metrics._ranking", "roc_auc_score"))
    assert outside_types(borrowed("sklearn.metrics._scorer", "signature"))
    assert outside_types(borrowed("sklearn.datasets._base", "get_data_home"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": BOOSTING, "model.max_itr": 3}, "Did you mean model.max_iter"),
        ({"model": BOOSTING, "model.max_iter": -1}, "'max_iter' parameter"),
        ({"model": BOOSTING, "model.weight_decay": 1}, "weight_decay is not an argument"),
        ({"model": LinearRegression()}, "regressor, and not a classifier"),
        ({"model": StandardScaler()}, "not a classifier"),
        ({"model": FrozenEstimator(GaussianNB().fit([[0], [1]], [0, 1]))}, "test data"),
    ],
)
def test_mistakes_are_refused_before_any_training(tmp_path, changes, message):
    with pytest.raises(sl.UserError, match=message):
        sl.load_experiment(settings(tmp_path, changes))


def test_an_object_and_its_flags_are_one_experiment(lab, cli):
    from sklearn.ensemble import HistGradientBoostingClassifier

    flags = ["--model", BOOSTING, "--model.max_iter", 3, "--model.learning_rate", 0.5]
    more = ["--features", "BandPower", "--division", "Chronological"]
    results = cli.json("fit", "--config", lab.config, *flags, *more)
    model = HistGradientBoostingClassifier(max_iter=3, learning_rate=0.5)
    given = lab.experiment(ONE_FOLD | {"model": model, "features": "BandPower"})
    assert results["run"].endswith(given.key()[:10])
    assert sl.load_experiment(lab.out / results["run"] / "config.yaml").key() == given.key()


def test_coarse_inputs_keep_their_order_and_their_mean():
    inputs = np.random.default_rng(0).normal(size=(2000, 2))
    inputs[:, 1] = inputs[:, 1].round()
    coarse = coarsened(inputs, 100)
    assert len(np.unique(coarse[:, 0])) == 100
    assert (np.diff(coarse[inputs[:, 0].argsort(), 0]) >= 0).all()
    assert coarse[:, 0].mean() == pytest.approx(inputs[:, 0].mean())
    assert coarse[:, 1].tolist() == inputs[:, 1].tolist()


def test_budgets_ensembles_and_sweeps(tmp_path):
    members = [LinearSVC(), {"class_path": BOOSTING, "max_iter": 3}, "Discriminant"]
    changes = {"model.members": members, "alarm.fpr_budget_per_hour": 2, "out_of_fold.folds": 2}
    run = fit(tmp_path, "Ensemble", changes)
    assert run.results["patients"][0]["folds"][0]["threshold"] != 0.5
    folder = sl.export_predictor(run, "p1", tmp_path / "predictor")
    assert len(list(folder.glob("*.skops"))) == 2
    assert load_bundle(folder)

    experiment = settings(tmp_path, ONE_FOLD | {"model": BOOSTING, "model.max_iter": 3})
    search = {"space": {"model.learning_rate": [1e-9, 0.3]}, "sampler": "grid", "objective": "auc"}
    trials = sl.run_sweep({"experiment": experiment} | search).table("trials")
    assert sorted(trials["model.learning_rate"]) == [1e-9, 0.3]
    assert trials.auc.nunique() == 2


def test_test_data_reaches_nothing_that_is_fitted(tmp_path):
    first = fit(tmp_path, LinearSVC())
    (fold,) = sl.plan_experiment(sl.load_experiment(first.path / "config.yaml"))[0].folds
    frame = table()
    frame.loc[fold.test[0].start_s + 100 :] = 99
    source = sl.sources.from_dataframe({"p1": frame}, {"p1": SEIZURES})
    second = fit(tmp_path, LinearSVC(), {"source": source})
    assert probabilities(first)[:5] == probabilities(second)[:5]
    assert probabilities(first) != probabilities(second)
