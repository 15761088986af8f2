"""What is said of a run, on features that drift around clustered seizures."""

import io
import json
import shutil

import numpy as np
import pytest
import yaml
from rich.console import Console

import seizure_lightning as sl
from benchmarks.chance import WINDOW_S, features
from seizure_lightning import terminal
from seizure_lightning.files.dotted import flattened
from seizure_lightning.files.tables import write_csv
from seizure_lightning.reporting.methods import methods
from seizure_lightning.reporting.report import write_report
from seizure_lightning.reporting.seizure_figures import mean_approach
from seizure_lightning.runs.notebook import Plans
from seizure_lightning.runs.seeds import majority_p_value
from seizure_lightning.timeline import Seizure
from tests.support import ROOT

NAME = "<b>$p$"


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    """One patient in `drift`, and the same with a preictal change in `change`."""
    folder = tmp_path_factory.mktemp("verdicts")
    seizures = [Seizure(at * 3600, at * 3600 + 60) for at in (20, 23, 26, 29)]
    start_s = np.arange(0, seizures[-1].offset_s, WINDOW_S, float)
    x = features(start_s, 8, np.random.default_rng(0))
    near = np.any([(start_s >= at - 2400) & (start_s < at) for at, _ in seizures], axis=0)
    for name, strength in (("drift", 0), ("change", 3)):
        patient = folder / name / NAME
        write_csv(
            patient / "recordings.csv", [{"file": "a.npy", "start_s": 0, "frame_s": WINDOW_S}]
        )
        write_csv(patient / "seizures.csv", [seizure._asdict() for seizure in seizures])
        np.save(patient / "a.npy", (x + strength * np.outer(near, np.arange(24) < 4))[:, None])
    settings = {
        "source": {"class_path": "Features", "init_args": {"root": str(folder / "drift")}},
        "features": "Precomputed",
        "window": {"length_s": WINDOW_S},
        "model": "LogisticRegression",
        "tracking": {"mode": "disabled"},
    } | {key: str(folder / key) for key in ("out", "cache")}
    (folder / "study.yaml").write_text(yaml.safe_dump(settings))
    return folder / "study.yaml"


@pytest.fixture(scope="module")
def drift(config):
    return sl.run_experiment(config)


@pytest.fixture(scope="module")
def change(config):
    """Under two seeds, with a budget."""
    settings = {"source.root": str(config.parent / "change"), "seeds": [0, 1], "name": "change"}
    settings |= {"model": {"class_path": "ExtraTrees", "init_args": {"trees": 8}}}
    settings |= {"alarm.fpr_budget_per_hour": 0.3, "out_of_fold.folds": 2}
    return sl.run_experiment(sl.load_experiment(config, settings))


def printed(renderable, width=400):
    console = Console(file=io.StringIO(), width=width)
    console.print(renderable)
    return console.file.getvalue()


def test_drift_gets_a_high_auc_a_warning_and_the_command_that_checks_it(config, drift):
    pooled = drift.results["pooled"]
    assert pooled["auc"] > 0.75
    assert pooled["surrogate_p_value"] <= 0.05
    assert pooled["above_chance"] is False
    assert pooled["clock_auc"] == drift.plan["clock_auc"]
    shown = printed(terminal.results(drift.results, drift.path, ["--config", "a b.yaml"]))
    assert "fit --config 'a b.yaml' --division Chronological --scoring continuous" in shown
    for text in (shown, (drift.path / "report.html").read_text()):
        assert "Not above chance" in text
        assert "The clock does as well as the model" in text


def test_the_table_of_patients_fits_eighty_columns(drift):
    lines = printed(terminal.results(drift.results, drift.path), 80).splitlines()
    assert any(line.split()[:1] == ["Pooled"] and line.split()[-1] == "no" for line in lines)
    assert any("Sensitivity" in line for line in lines)


def test_the_clock_as_a_model_has_the_controls_auc_and_is_not_above_chance(config, drift):
    pooled = sl.run_experiment(sl.load_experiment(config, {"model": "Clock"})).results["pooled"]
    assert pooled["auc"] == pytest.approx(drift.results["pooled"]["clock_auc"], abs=0.01)
    assert pooled["predicted"] >= 3
    assert pooled["above_chance"] is False


def test_seeds_give_a_mean_and_a_spread_and_no_more_seizures(change):
    own = [run.results["pooled"] for run in change.seed_runs.values()]
    pooled, aucs = change.results["pooled"], [each["auc"] for each in own]
    assert aucs[0] != aucs[1]
    assert (pooled["auc"], pooled["auc_sd"]) == pytest.approx((np.mean(aucs), np.std(aucs, ddof=1)))
    assert (len(change.results["patients"]), pooled["seizures"]) == (1, own[0]["seizures"])
    assert pooled["chance_p_value"] == max(each["chance_p_value"] for each in own)
    assert change.results["verdict"].startswith("Above chance")
    assert (
        f"{pooled['auc']:.3f} ± {pooled['auc_sd']:.3f}" in (change.path / "report.html").read_text()
    )


def test_one_lucky_seed_does_not_make_a_verdict():
    assert majority_p_value([0.001, 0.4, 0.2]) == pytest.approx(0.3)
    assert majority_p_value([0.001, None, None]) is None


def test_the_row_of_the_chosen_budget_is_the_scored_result(change):
    results = change.seed_runs[0].results
    rows = {row["fpr_budget_per_hour"]: row for row in results["pooled"]["budgets"]}
    assert all(rows[0.3][key] == results["pooled"][key] for key in ("predicted", "false_alarms"))
    assert not rows[0.05]["measured"]
    assert "no: a fold needs 60 h" in printed(terminal.results(change.results, change.path))


def test_compare_ranks_a_true_change_first_and_shows_seeds_and_budgets(drift, change, tmp_path):
    found = sl.compare_runs([drift, change], tmp_path)
    summary = found["tables"]["summary"]
    assert [(x["Run"], x["Cohort above"]) for x in summary] == [("change", True), ("study", False)]
    assert found["tables"]["seeds"][0]["AUC SD"] == change.results["mean"]["auc_sd"]
    assert {row["Patients"] for row in found["tables"]["paired"]} == {1}
    for text in (printed(terminal.comparison(found)), (tmp_path / "index.html").read_text()):
        assert "which reads no EEG, does as well as study" in text
        assert "Above chance: the probability rises" in text
        assert "Budget (FPR/h)" in text


def test_tables_for_notebooks(drift, change):
    folds, seizures = change.table("folds"), drift.table("seizures")
    assert folds.groupby("seed").auc.mean().mean() == pytest.approx(change.results["mean"]["auc"])
    assert folds.threshold.equals(folds["alarm.threshold"])
    assert seizures.predicted.sum() == drift.results["pooled"]["predicted"]
    assert drift.table("patients").patient.tolist() == [NAME]
    assert drift.table("trials").empty
    with pytest.raises(sl.UserError, match="Did you mean folds"):
        drift.table("fold")


def test_a_run_and_a_plan_display_with_names_as_text(config, drift):
    for each in (drift, Plans(sl.plan_experiment(sl.load_experiment(config)))):
        page = each._repr_html_()
        assert "<td>&lt;b&gt;$p$</td>" in page
        assert f"{drift.plan['clock_auc']:.3f}" in page


def test_a_released_run_opens_without_its_old_verdict(tmp_path):
    run = sl.open_run(shutil.copytree(ROOT / "tests/stored/format-1/run", tmp_path / "run"))
    stored = json.loads((run.path / "results.json").read_text())
    stored["pooled"]["above_chance"] = stored["patients"][0]["above_chance"] = True
    (run.path / "results.json").write_text(json.dumps(stored))
    (patient,) = run.results["patients"]
    for row in (run.results["pooled"], patient, patient["untuned"], patient["folds"][0]):
        assert [row[key] for key in ("above_chance", "clock_auc", "local_auc")] == [None] * 3
    assert patient["auc"] == stored["patients"][0]["auc"]
    assert "No verdict. The folds were stored by an earlier" in write_report(run).read_text()
    assert sl.compare_runs([run], tmp_path)["tables"]["summary"][0]["Above chance"] is None
    assert run.table("trials")["alarm.k"].tolist()[:1] == [2]


@pytest.mark.parametrize("enabled", [False, True])
def test_a_released_b2vit_with_pretraining_may_be_stale(tmp_path, enabled):
    run = sl.open_run(shutil.copytree(ROOT / "tests/stored/format-1/run", tmp_path / "run"))
    settings = run.settings | {"pretrain": {"enabled": enabled}}
    (run.path / "config.yaml").write_text(yaml.safe_dump(settings))
    assert any(each.startswith("MAY BE STALE") for each in run.results["warnings"]) == enabled


def as_scored_earlier(run, folder):
    """A copy whose documents are like an earlier release's: no version, and a wrong verdict."""
    copy = sl.open_run(shutil.copytree(run.path, folder / run.path.name))
    for path in copy.path.rglob("results.json"):
        stored = json.loads(path.read_text())
        del stored["scoring_version"]
        folds = stored["patients"][0]["folds"]
        for row in (stored["pooled"], stored["mean"], *stored["patients"], *folds):
            row |= {"above_chance": not row["above_chance"], "fpr_per_hour_high": 0}
            del row["daily_clock_auc"]
        path.write_text(json.dumps(stored | {"verdict": "As it was."}))
    for name, key in (("curves.json", "shams"), ("plan.json", "daily_clock_auc")):
        for path in copy.path.rglob(name):
            path.write_text(path.read_text().replace(f'"{key}"', '"other"'))
    return copy


def test_a_stored_run_gets_todays_scores_and_its_files_stay(drift, change, tmp_path):
    for run in (drift, change):
        copy = as_scored_earlier(run, tmp_path)
        assert copy.results == run.results
        assert copy.curves == run.curves
        assert copy.plan["daily_clock_auc"] == run.plan["daily_clock_auc"]
        assert copy.stored("results.json")["verdict"] == "As it was."


def test_a_stored_run_without_its_probabilities_has_no_verdict(drift, tmp_path):
    copy = as_scored_earlier(drift, tmp_path)
    next(copy.path.rglob("predictions.csv")).unlink()
    assert copy.results["verdict"].startswith("No verdict. The run was scored by an earlier")
    assert copy.results["pooled"]["auc"] == drift.results["pooled"]["auc"]


def test_the_report_draws_the_shams_and_says_what_is_not_ruled_out(change):
    (own,) = change.curves["shams"]
    assert min(each["rise"] for each in own["seizures"]) > np.median(own["shams"])
    page = (change.path / "report.html").read_text()
    assert "among its shams" in page
    assert "falling asleep" in page


def test_a_mean_over_some_folds_says_so_and_every_seizure_is_accounted_for(config):
    folder = shutil.copytree(config.parent / "drift", config.parent / "spread")
    rows = [{"onset_s": 3600 * at, "offset_s": 3600 * at + 60} for at in (6, 9, 9.2, 20, 23, 29)]
    write_csv(folder / NAME / "seizures.csv", rows)
    settings = {"source.root": str(folder), "division": "Chronological"}
    run = sl.run_experiment(sl.load_experiment(config, settings))
    (patient,) = run.results["patients"]
    assert (patient["auc_folds"], patient["scored_folds"]) == (1, 3)
    reasons = [each["reason"] for each in patient["unscored_seizures"]]
    assert reasons == ["not_tested", "not_tested", "not_lead"]
    shown = printed(terminal.results(run.results, run.path))
    assert shown.index("Pooled AUC") < shown.index(f"{patient['auc']:.3f} (1/3)")
    for text in (shown, (run.path / "report.html").read_text()):
        assert "Only 1 of 3 folds" in text
        assert "6 listed, 5 lead, 5 usable and 3 scored" in text


def test_a_rule_that_cannot_fire_is_named_in_the_plan_and_before_training(config, caplog):
    experiment = sl.load_experiment(config, {"window.length_s": 600, "name": "long"})
    (warning,) = sl.plan_experiment(experiment).warnings
    assert warning.startswith("THE RULE CANNOT FIRE in time for 4 of 4 seizures")
    with caplog.at_level("INFO", "seizure_lightning"):
        assert warning in sl.run_experiment(experiment).results["warnings"]
    assert caplog.text.index(warning) < caplog.text.index("is done")


def test_methods_tell_only_what_applies(drift, change):
    plain = " ".join(methods(flattened(drift.settings), drift.results))
    more = {"protocol.postictal_min": 20, "preprocess.notch_hz": 50, "pretrain.enabled": True}
    more |= {"augment": [{"class_path": "a.Mixup"}], "out_of_fold.calibrate": True}
    full = " ".join(methods(flattened(change.settings) | more, change.results))
    for words in ("min after each seizure", "notches", "pretrained", "mixup", "Platt", "2 seeds"):
        assert words in full
        assert words not in plain
    assert "at most 0.3 false alarms an hour" in full
    assert " 0 min" not in plain
    assert str(drift.path.parent.parent) not in (drift.path / "report.html").read_text()


def test_flat_lines_of_different_lengths_have_a_flat_mean():
    long = {"minutes": [-90, -60, -20], "probability": [0.1] * 3}
    short = {"minutes": [-60, -20], "probability": [0.9] * 2}
    assert mean_approach([long, short], -35)[1] == pytest.approx([0.5] * 3)
