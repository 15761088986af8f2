import csv
import errno
import json
import shutil
from pathlib import Path

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import seizure_lightning as sl
from seizure_lightning.models import LogisticRegression
from tests.support import overwrite_signal, same_weights, weights
from tests.training.systems import overrides_of

QUICK = overrides_of("LogisticRegression")


def test_the_run_folder_holds_the_record(run):
    results = run.results
    (patient,) = results["patients"]
    assert (results["format"], results["folds_done"], results["simulated"]) == (1, 3, True)
    assert patient["seizures"] == patient["predicted"] == 3
    assert patient["interictal_hours"] == pytest.approx(
        sum(x["interictal_hours"] for x in patient["folds"])
    )
    assert results["mean"]["auc"] == patient["auc"] > 0.95
    rows = list(csv.DictReader((run.path / "results.csv").read_text().splitlines()))
    assert [row["id"] for row in rows] == ["sim01", "mean", "pooled"]
    names = {path.name for path in run.fold_folder("sim01", 0).iterdir()}
    assert {"model.ckpt", "predictions.csv", "val_predictions.csv", "scores.json"} <= names
    among = run.explanations("sim01", 0)["attention_among_channels"]
    assert {state: len(matrix) for state, matrix in among.items()} == {
        "interictal": 4,
        "preictal": 4,
    }


def test_score_gives_a_folds_scores_from_its_csv(run, cli):
    groups = {name: run.settings[name] for name in ("protocol", "alarm")}
    words = [f"--{name}.{key}={x}" for name, group in groups.items() for key, x in group.items()]
    found = cli.json(
        *("score", "--predictions", run.fold_folder("sim01", 1) / "predictions.csv", *words),
        *("--seizures", run.patient_folder("sim01") / "seizures.csv"),
    )
    fold = run.results["patients"][0]["folds"][1]
    # The controls need training labels and the time around the seizures, which that file lacks.
    controls = ("clock_", "local_", "chance_", "above_chance", "curves", "per_seizure")
    others = ("daily_clock_", "seizures_", "unscored_", "warnings", "notes")
    same = {key: x for key, x in found.items() if not key.startswith(controls + others)}
    assert same == {key: fold[key] for key in same}
    assert {"auc", "fpr_per_hour", "p_value", "alarms_s"} <= set(same)
    assert (found["clock_auc"], found["above_chance"]) == (None, None)


def test_replacing_a_folds_test_signal_leaves_its_weights_identical(lab):
    _, own = lab.own_recordings()
    run = lab.fit(own)
    before, tested = (
        [weights(run, fold) for fold in (0, 1)],
        run.predictions("sim01", 1).probability,
    )
    (plan,) = sl.plan_experiment(lab.experiment(own))
    overwrite_signal(plan.patient, plan.folds[1].test)
    lab.fit(own)
    assert same_weights(weights(run, 1), before[1])
    assert not same_weights(weights(run, 0), before[0])
    assert (run.predictions("sim01", 1).probability != tested).any()


def test_a_later_setting_reruns_nothing_earlier(lab, trainings):
    first = lab.fit()
    assert lab.fit().path == first.path
    for late in ({"alarm.k": 2}, {"model.enhancement_nodes": 7}, {"model": "BViT"}):
        assert lab.fit(late).path != first.path
    assert len(trainings) == 3
    frames = sorted(lab.cache.glob("frames/*.frames"))
    lab.fit({"window.length_s": 20, "division": "Chronological"})
    assert (len(trainings), sorted(lab.cache.glob("frames/*.frames"))) == (4, frames)


@pytest.mark.parametrize("name", ["model.ckpt", "predictions.csv", "scores.json", "."])
def test_a_damaged_fold_heals_and_the_others_are_untouched(lab, name):
    run = lab.fit(QUICK)
    expected, other = run.results, (run.fold_folder("sim01", 0) / "scores.json").stat()
    path = run.fold_folder("sim01", 1) / name
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.write_bytes(path.read_bytes().replace(b"1", b"2"))
    assert lab.fit(QUICK).results == expected
    assert (run.fold_folder("sim01", 0) / "scores.json").stat().st_mtime_ns == other.st_mtime_ns


def test_a_full_disk_stops_clearly_and_finished_folds_survive(lab, cli, monkeypatch, trainings):
    write = Path.write_bytes

    def full_in_fold_1(path, content):
        if "fold-1" in path.parts:
            write(path, content[:10])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", full_in_fold_1)
        message = cli.error("fit", "--config", lab.config)
    assert "fold-1" in message
    assert "Make room" in message
    assert not list(lab.out.rglob("*.part"))
    assert lab.fit().results["folds_done"] == 3
    assert len(trainings) == 4


def test_a_diverging_fold_is_failed_and_not_scored(lab, cli):
    words = ["--model.optimizer=sgd", "--model.learning_rate=1e12", "--division=Chronological"]
    status, out, err = cli("fit", "--config", lab.config, *words, "--json")
    results = json.loads(out)
    (fold,) = results["patients"][0]["folds"]
    assert (status, fold["status"], fold["auc"], results["pooled"]["seizures"]) == (
        2,
        "failed",
        None,
        None,
    )
    assert "diverged" in err


def test_unusable_patients_show_their_reasons_and_the_rest_go_on(lab, cli):
    folder, own = lab.own_recordings()
    broken, few = (shutil.copytree(folder, folder.with_name(name)) for name in ("broken", "few"))
    (broken / "sim01_002.edf").write_bytes(b"not an EDF")
    (few / "seizures.csv").write_text("file,onset_s,offset_s\nsim01_003.edf,500,530\n")
    patients = {each["id"]: each for each in lab.fit(own | QUICK).results["patients"]}
    assert "sim01_002.edf is not a readable EDF" in patients["broken"]["excluded"]
    assert "too few seizures: 1 usable" in patients["few"]["excluded"]
    assert (patients["few"]["sensitivity"], patients["sim01"]["folds_done"]) == (None, 3)
    words = ["fit", "--config", lab.config, "--source=Folder", "--source.root", folder.parent]
    for name, cause in (
        ("broken", "sim01_002.edf"),
        ("few", "too few"),
        ("nobody", "names nobody"),
    ):
        assert cause in cli.error(*words, "--source.patients", f"[{name}]")


def test_a_leaky_division_says_so_everywhere_and_has_no_alarms(lab):
    run = sl.run_experiment(lab.experiment(QUICK | {"division": "RandomWindows"}))
    pooled = run.results["pooled"]
    assert (pooled["sensitivity"], pooled["fpr_per_hour"], pooled["accuracy"] > 0.9) == (
        None,
        None,
        True,
    )
    for name in ("results.json", "results.csv", "report.html", "sim01/fold-0/predictions.csv"):
        assert "leaky" in (run.path / name).read_text().lower()


def test_continuous_scoring_covers_all_test_time_outside_seizures(lab):
    run = lab.fit(QUICK | {"division": "SeizureIndependent", "scoring": "continuous"})
    (planned,) = run.plan["patients"]
    windows = [run.predictions("sim01", fold) for fold in range(3)]
    assert sum(map(len, windows)) * 10 / 3600 == pytest.approx(planned["recorded_hours"], rel=0.05)
    for onset_s, offset_s in planned["seizure_times"]:
        assert not any(((x.end_s > onset_s) & (x.start_s < offset_s)).any() for x in windows)


def test_drift_alone_looks_skilled_under_random_windows_and_not_under_chronological(lab):
    drifting = {"source.strength": 0, "source.drift": 20, "source.n_seizures": 8}
    drifting |= overrides_of("ExtraTrees") | {"model.trees": 50, "source.hours_between": 1}
    shuffled = lab.fit(drifting | {"division": "RandomWindows"}).results["pooled"]
    honest = lab.fit(drifting | {"division": "Chronological"}).results["pooled"]
    assert shuffled["auc"] > 0.8
    assert honest["auc"] < 0.65
    assert not honest["above_chance"]


def test_processes_give_the_same_results_as_serial(lab, run):
    assert lab.fit({"executor": "Processes"}).results == run.results


def test_threads_also_limits_numpy_and_scipy_and_is_undone(lab, monkeypatch):
    def threads():
        return {x["num_threads"] for x in threadpool_info() if x["user_api"] == "blas"}

    def watched(model, *arrays):
        seen.append(threads())
        fit_arrays(model, *arrays)

    seen, fit_arrays = [], LogisticRegression.fit_arrays
    monkeypatch.setattr(LogisticRegression, "fit_arrays", watched)
    with threadpool_limits(2, "blas"):
        lab.fit({"model": "LogisticRegression", "division": "Chronological", "threads": 1})
        assert (seen, threads()) == ([{1}], {2})


def test_a_run_from_a_later_release_is_refused(run, tmp_path):
    (tmp_path / "results.json").write_text(json.dumps(run.results | {"format": 2}))
    with pytest.raises(sl.UserError, match="Upgrade"):
        sl.open_run(tmp_path).results  # noqa: B018


def test_seeds_repeat_a_run_and_reuse_what_is_trained(lab, trainings):
    trees = overrides_of("ExtraTrees") | {"source.strength": 0.5}
    alone = lab.fit(trees | {"seed": 1})
    run = sl.run_experiment(lab.experiment(trees | {"seeds": [0, 1]}))
    assert len(trainings) == 6
    each = [sl.open_run(run.path / x["run"]).results["mean"]["auc"] for x in run.results["seeds"]]
    assert each[0] != each[1] == alone.results["mean"]["auc"]
    assert run.results["mean"]["auc"] == pytest.approx(sum(each) / 2)
    assert (len(run.results["patients"]), run.results["pooled"]["seizures"]) == (1, 3)
    manifest = sl.export_predictor(run, "sim01", lab.folder / "predictor", fold=0)
    assert "seed0" in json.loads((manifest / "predictor.json").read_text())["origin"]["run"]


def test_a_fast_dev_run_trains_once_and_never_passes_for_a_result(lab, cli, trainings):
    found = cli.json("fit", "--config", lab.config, "--trainer.fast_dev_run", "true")
    assert (found["fast_dev_run"], "patients" in found, len(trainings)) == (True, False, 1)
    (folder,) = lab.out.iterdir()
    assert "no results.json" in cli.error("compare", folder)
    assert not list(folder.rglob("*.ckpt"))
    words = ["--config", lab.sweep_file({"alarm.k": [2, 3]}), "--experiment.trainer.fast_dev_run=1"]
    assert "cannot rank" in cli.error("sweep", *words)
