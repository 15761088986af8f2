"""Diaries from `fit` to `predict`, and the Rolling division on simulated EEG."""

import shutil

import numpy as np
import pytest
import yaml

import seizure_lightning as sl
from seizure_lightning.evaluation.predictions import Predictions
from seizure_lightning.experiment.runner import fit_experiment
from seizure_lightning.sources.datasets.simulated_diary import SimulatedDiaries
from tests.support import SHARED, needs_shared

DAY = 86400
CUT, CUT_S = "2000-05-10 00:00:00", 130 * DAY


def fit(config, root, **changes):
    places = {"source.root": root, "out": root.parent / "runs", "cache": root.parent / "cache"}
    settings = {key: str(path) for key, path in places.items()} | {"tracking.mode": "disabled"}
    return fit_experiment(sl.load_experiment(config, settings | changes))


def forecasts(run, patient="sim01"):
    (row,) = (x for x in run.results["patients"] if x["id"] == patient)
    assert row["folds_done"] == row["folds_planned"] > 0, row
    return Predictions.join([run.predictions(patient, x["fold"]) for x in row["folds"]])


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    root = tmp_path_factory.mktemp("forecast") / "diaries"
    SimulatedDiaries(days=240).write(root)
    return root


@pytest.fixture(scope="module")
def cut_root(root):
    """The diary as it stood at CUT."""
    cut = shutil.copytree(root, root.with_name("cut"))
    for path in (cut / "sim01").iterdir():
        header, *rows = path.read_text().splitlines()
        rows = [row for row in rows if row < CUT]
        if path.stem == "observed":
            rows = [f"{row[:19]},{min(row[20:], CUT)}" for row in rows]
        path.write_text("\n".join([header, *rows]))
    return cut


@pytest.fixture(scope="module")
def hourly(root):
    return fit("forecast_hourly", root)


def test_it_beats_the_time_of_day_at_the_natural_prevalence_in_all_observed_time(hourly):
    (found,), windows = hourly.results["patients"], forecasts(hourly)
    assert found["timing_p_value"] < 0.01 and found["auc_pooled"] > found["daily_clock_auc"] > 0.6
    assert found["forecast_skill"] > found["daily_clock_skill"]
    assert len(windows) == 24 * (240 - 60 - 5) - 1
    assert windows.probability.sum() == pytest.approx(found["forecast_seizures"], rel=0.3)


@pytest.mark.parametrize(
    ("config", "model"),
    [
        ("forecast_hourly", "BayesianLogistic"),
        ("forecast_daily", "BayesianLogistic"),
        ("forecast_daily", "LogisticRegression"),
    ],
)
def test_cutting_off_the_future_changes_no_earlier_forecast(root, cut_root, config, model):
    whole, cut = (forecasts(fit(config, x, model=model)) for x in (root, cut_root))
    assert cut.end_s[-1] >= CUT_S - DAY
    assert whole.end_s[: len(cut)].tolist() == cut.end_s.tolist()
    np.testing.assert_allclose(whole.probability[: len(cut)], cut.probability, atol=1e-6)


def test_a_model_with_balanced_classes_is_brought_to_the_prevalence(root):
    run = fit("forecast_hourly", root, model="LogisticRegression", **{"division.every_days": 90})
    seizures = run.results["pooled"]["forecast_seizures"]
    assert forecasts(run).probability.sum() == pytest.approx(seizures, rel=0.5)


@pytest.mark.parametrize(("config", "step_h"), [("forecast_hourly", 1), ("forecast_daily", 24)])
@pytest.mark.parametrize(("ahead", "low", "high"), [(0, 0.35, 0.65), (1, 0.9, 1)])
def test_a_signal_tells_nothing_before_its_interval_has_ended(
    tmp_path, config, step_h, ahead, low, high
):
    """Each row counts the seizures of its own interval or, to show that it is read, of the next."""
    folder, rng = tmp_path / "diaries" / "p", np.random.default_rng(0)
    held = rng.random(240 * 24 // step_h) < (0.03 if step_h == 1 else 0.3)
    times = np.datetime64("2000-01-01T00:00") + 60 * step_h * np.arange(len(held))
    counts = rng.poisson(5 + 50 * np.roll(held, -ahead))
    folder.mkdir(parents=True)
    (folder / "seizures.csv").write_text("\n".join(["onset", *map(str, times[held] + 30)]))
    rows = (f"{time},{count}" for time, count in zip(times, counts, strict=True))
    (folder / "signals.csv").write_text("\n".join(["time,count", *rows]))
    run = fit(config, folder.parent, **{"division.first_days": 120, "division.every_days": 120})
    assert low < run.results["mean"]["auc_pooled"] <= high


def test_predict_gives_what_the_run_forecast_for_the_coming_hour(hourly, cut_root, cli, tmp_path):
    model, out = (
        sl.export_predictor(hourly, "sim01", tmp_path / "model", fold=2),
        tmp_path / "a.csv",
    )
    found = cli.json("predict", cut_root / "sim01", "--model", model, "--out", out)
    windows, last = forecasts(hourly), found["forecast"]
    assert (last["from"], last["until"]) == (CUT, "2000-05-10 01:00:00")
    assert [last["probability"]] == pytest.approx(windows[windows.end_s == CUT_S].probability)
    assert found["warnings"] == hourly.results["warnings"]

    stale = shutil.copytree(cut_root / "sim01", tmp_path / "stale")
    with (stale / "seizures.csv").open("a") as file:
        file.write("\n2000-05-10 07:00:00")
    (stale / "signals.csv").write_text("time,detections\n2000-03-01 00:00,4\n2000-03-01 01:00,6")
    said = " ".join(cli.json("predict", stale, "--model", model, "--out", out)["warnings"])
    assert "extend observed.csv" in said and "no value since 2000-03-01 02:00" in said
    (stale / "signals.csv").unlink()
    assert "no signal detections" in cli.error("predict", stale, "--model", model, "--out", out)


def test_the_commands_go_from_a_simulated_diary_to_its_report_and_risk(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli.json("simulate", "--diary_days", 130, "--out", "data/diaries")
    (tmp_path / "data/diaries/short").mkdir()
    (tmp_path / "data/diaries/short/seizures.csv").write_text("onset\n2024-03-02 10:30")
    results = cli.json("fit", "--config", "forecast_daily", "--tracking.mode", "disabled")
    assert "needs more than 60 days" in results["patients"][0]["excluded"]
    run = tmp_path / "runs" / results["run"]
    page = (run / "report.html").read_text("utf-8")
    for words in ("SIMULATED DIARIES", "risk-sim01", "daily-sim01", "cycles-sim01", "risk-levels"):
        assert words in page
    cli.json("export", run, "--patient", "sim01", "--out", "model")
    _, out, _ = cli("predict", "data/diaries/sim01", "--model", "model", "--out", "risk.csv")
    assert "2000-05-11" in out and "risk of a seizure" in out


def test_a_budget_and_a_sweep_work_on_forecasts(root, tmp_path):
    once = {"division.first_days": 150, "division.every_days": 90}
    found = fit("forecast_hourly", root, **once, **{"alarm.fpr_budget_per_hour": 0.1}).results
    assert found["pooled"]["sensitivity"] > 0.25 and found["pooled"]["fpr_per_hour"] < 0.2
    experiment = {"extends": "forecast_daily", "source.root": str(root), **once}
    experiment |= {"out": str(tmp_path), "cache": str(tmp_path), "tracking.mode": "disabled"}
    search = {"experiment": experiment, "sampler": "grid", "space": {"model.prior_width": [1, 300]}}
    (tmp_path / "search.yaml").write_text(yaml.safe_dump(search))
    (patient,) = sl.run_sweep(tmp_path / "search.yaml").results["patients"]
    assert patient["folds"][0]["tuned"] == {"model.prior_width": 1}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scoring": "continuous"}, "needs History features and forecast scoring"),
        ({"source": "Folder"}, "need the Diary source"),
        ({"division.train_seizures": 3}, "learns from all observed time"),
        ({"protocol.postictal_min": 30}, "scored in all observed time"),
    ],
)
def test_settings_that_do_not_go_together_are_refused(root, changes, message):
    with pytest.raises(sl.UserError, match=message):
        fit("forecast_hourly", root, **changes)


@pytest.mark.parametrize(
    "changes",
    [{"scoring": "forecast"}, {"scoring": "continuous", "alarm.fpr_budget_per_hour": 2}],
)
def test_rolling_serves_a_network_on_eeg(lab, changes):
    days = {"class_path": "Rolling", "first_days": 0.075, "every_days": 0.1}
    run = lab.fit({"division": days, "source.n_seizures": 4, "out_of_fold.folds": 2} | changes)
    assert forecasts(run).start_s[0] >= 0.075 * DAY
    assert run.results["pooled"]["auc_pooled"] > 0.7


@needs_shared
def test_the_four_real_diaries(tmp_path):
    root = shutil.copytree(SHARED / "data" / "diaries", tmp_path / "diaries")
    mean = fit("forecast_hourly", root).results["mean"]
    assert mean["auc_pooled"] >= 0.8 and mean["forecast_skill"] > 0


def test_seeds_of_forecasts_are_compared_by_their_skill(root, tmp_path):
    places = {"out": str(tmp_path), "cache": str(tmp_path / "cache"), "tracking.mode": "disabled"}
    settings = places | {"source.root": str(root), "seeds": [0, 1], "division.every_days": 90}
    run = sl.run_experiment(sl.load_experiment("forecast_daily", settings))
    (row,) = sl.compare_runs([run], tmp_path / "compared")["tables"]["seeds"]
    assert run.results["mean"]["forecast_skill"] in row.values()
