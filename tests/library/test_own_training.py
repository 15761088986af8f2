"""A Trainer of one's own, and a model that is trained elsewhere."""

import numpy as np
import pandas as pd
import pytest
import torch
from lightning.pytorch.plugins import DoublePrecision

import seizure_lightning as sl
from seizure_lightning.data.windows import Batch
from tests.library.support import SEIZURES, of_signal, probabilities, raw, settings, table


def cohort(folder, division):
    frames = {"007": table(), "=b": table(1)}
    source = sl.sources.from_dataframe(frames, dict.fromkeys(frames, SEIZURES))
    return sl.load_experiment(settings(folder, {"source": source, "division": division}))


@pytest.mark.parametrize("division", ["Even", "Chronological", "CrossPatient", "RandomWindows"])
def test_pairs_are_normalised_on_training_windows(tmp_path, division):
    experiment = cohort(tmp_path, division)
    plan = sl.plan_experiment(experiment)[0]
    data, released = experiment.datamodule(plan, 0, pairs=True), experiment.datamodule(plan, 0)
    x, y = map(torch.cat, zip(*data.train_dataloader(), strict=True))
    np.testing.assert_allclose(x[y == 0].mean(0), 0, atol=1e-3)
    np.testing.assert_allclose(x[y == 0].std(0), 1, atol=0.02)
    np.testing.assert_allclose(data.class_weights * torch.bincount(y), len(y) / 2, rtol=1e-6)
    pair, batch = (next(iter(each.test_dataloader())) for each in (data, released))
    assert isinstance(batch, Batch) and batch.x.mean() > 40
    assert DoublePrecision().convert_input(pair).to("cpu").end_s.tolist() == batch.end_s.tolist()


@pytest.fixture(scope="module")
def folds(tmp_path_factory):
    """An experiment, our own run of it, and that run's probabilities as if from elsewhere."""
    protocol = {"protocol.interictal_gap_min": 12, "protocol.lead_gap_min": 12}
    experiment = cohort(tmp_path_factory.mktemp("elsewhere"), "SeizureIndependent").changed(
        protocol
    )
    run, rows = sl.run_experiment(experiment), sl.fold_table(experiment)
    ours = [
        pd.DataFrame(vars(run.predictions(patient, fold, name))).assign(patient=patient, fold=fold)
        for patient, fold in rows.groupby(["patient", "fold"]).groups
        for name in ("predictions", "context_predictions")
    ]
    return experiment, run, rows.merge(pd.concat(ours), how="left")


def test_the_same_probabilities_give_the_same_scores_and_controls(folds, tmp_path):
    experiment, ours, rows = folds
    assert set(rows[rows.probability.notna()].part) == {"test", "context"}
    theirs = sl.score_folds(experiment, rows.sample(frac=1, random_state=0), "keras")
    assert theirs.results["pooled"] == ours.results["pooled"]
    assert theirs.results["pooled"]["local_auc"] > 0.5
    assert "could not check the training" in (theirs.path / "report.html").read_text()
    assert "could not check" in str(sl.compare_runs([ours, theirs], tmp_path))
    for fold in (0, None):
        with pytest.raises(sl.UserError, match="no model to load or export"):
            sl.export_predictor(theirs, "007", tmp_path / "predictor", fold=fold)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: x.fillna(0.5), "outside the fold's test time"),
        (lambda x: x.assign(fold=(x.fold + 1) % 3), "outside the fold's test time"),
        (lambda x: x.assign(fold=x.fold + 1), "count from 0"),
        (lambda x: x[x.fold > 0], "no probability for some folds"),
        (lambda x: x[(x.label != 0) | (x.probability < 0.55)], "test windows have no probability"),
        (lambda x: x.drop(x[x.part == "context"].index[0]), "context windows have no probability"),
        (lambda x: x.assign(end_s=x.end_s - 1), "not the fold's windows"),
        (lambda x: x.assign(probability=x.probability * 100), "outside 0 to 1"),
        (lambda x: pd.concat([x, x]), "repeats"),
        (lambda x: x.drop(columns="probability"), "lack the column probability"),
    ],
)
def test_only_the_folds_own_windows_are_taken(folds, spoil, message):
    experiment, _, rows = folds
    with pytest.raises(sl.UserError, match=message):
        sl.score_folds(experiment, spoil(rows))


@pytest.mark.usefixtures("no_report")
def test_the_commands_and_a_changed_file(folds, cli, tmp_path):
    _, ours, rows = folds
    config, path = ours.path / "config.yaml", tmp_path / "folds.csv"
    assert cli.json("folds", "--config", config, "--table", path)["windows"] == len(rows)
    fit = ["fit", "--config", config, "--model", "Elsewhere", "--model.probabilities", path]
    written = pd.read_csv(path).replace({"patient": {"007": "7"}})
    aucs = []
    for probability in (rows.probability, 1 - rows.probability):
        written.assign(probability=probability).query("part == 'test'").to_csv(path, sep=";")
        results = cli.json(*fit)
        aucs.append(results["mean"]["auc"])
    assert aucs == pytest.approx([ours.results["mean"]["auc"], 1 - ours.results["mean"]["auc"]])
    assert "No context window" in " ".join(results["patients"][0]["notes"])
    assert "need us to train" in cli.error(*fit, "--alarm.fpr_budget_per_hour", 1)


@pytest.mark.usefixtures("no_report")
def test_a_forecast_is_scored_as_it_was_handed_back(tmp_path):
    changes = {"scoring": "forecast", "division": "Chronological"}
    experiment = sl.load_experiment(settings(tmp_path, changes))
    asked = sl.fold_table(experiment).query("part in ('test', 'context')")
    run = sl.score_folds(experiment, asked.assign(probability=0.3))
    assert set(probabilities(run)) == {0.3}


def test_the_table_says_where_each_windows_signal_is(tmp_path):
    whole = raw()
    pieces = [whole.copy().crop(0, 3000, include_tmax=False), whole.copy().crop(3100)]
    source = sl.sources.from_mne({"p1": pieces}, {"p1": SEIZURES})
    rows = sl.fold_table(sl.load_experiment(of_signal(tmp_path, whole, changes={"source": source})))
    second = rows.file.str.endswith("p1_2_raw.fif")
    np.testing.assert_allclose(rows.file_start_s, rows.start_s - 3100 * second)
    assert second.equals(rows.start_s >= 3100)
