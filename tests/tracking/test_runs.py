"""Fits and sweeps, with the real client talking to the stand-in server."""

import json
import os
import shutil
import subprocess
import sys
import time

import pytest

import seizure_lightning as sl
from seizure_lightning.executors import Serial
from seizure_lightning.tracking import tracker
from seizure_lightning.tuning.runner import tune
from tests.support import ROOT
from tests.tracking.stand_in import KEY
from tests.training.systems import overrides_of

ONLINE = {"tracking.mode": "online"}
QUICK = overrides_of("LogisticRegression")


def wandb_command(*words, **options):
    subprocess.run([sys.executable, "-m", "wandb", *map(str, words)], check=True, **options)


def copy_of(run, lab):
    """Finished work, so that fitting again only tracks."""
    return sl.open_run(shutil.copytree(run.path, lab.out / run.path.name))


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def after_each_job(monkeypatch, action):
    def run(self, jobs, run_folder):
        for job in jobs:
            job()
            action()

    monkeypatch.setattr(Serial, "run", run)


def test_after_wandb_login_a_fit_is_sent_as_it_goes_and_equals_a_late_upload(
    server, lab, run, cli, monkeypatch
):
    monkeypatch.delenv("WANDB_API_KEY")
    wandb_command("login", "--host", server.url, KEY, cwd=lab.folder)
    monkeypatch.delenv("WANDB_BASE_URL")  # the login has stored it
    after_each_job(monkeypatch, lambda: wait_for(lambda: server.of_type("fold")))
    live = lab.fit(ONLINE)
    shown = server.shown()
    assert len(server.runs) == 4
    assert all(each.finished for each in server.runs.values())
    summary = shown[f"{live.path.name} summary (simulated)"]["summary"]
    assert summary["pooled/sensitivity"] == live.results["pooled"]["sensitivity"]
    fold = shown["tiny sim01 fold 1 (simulated)"]
    assert [row.get("epoch") for row in fold["history"]] == [0, 1, None]
    assert fold["summary"]["test/auc"] == live.results["patients"][0]["folds"][1]["auc"]
    expected = {"model": "B2ViT", "dataset": "Simulated", "patient": "sim01", "alarm/k": 4}
    assert expected.items() <= fold["config"].items()
    sent = b"".join(body for _, body in server.requests)
    assert lab.folder.parent.name.encode() not in sent
    assert len(sent) < 300_000, "no signal"

    server.runs.clear()
    disabled = shutil.copytree(run.path, lab.folder / "disabled" / run.path.name)
    assert cli.json("sync", disabled)["runs"][0]["sent"] == 4
    assert server.shown() == shown


@pytest.mark.parametrize("name", ["_netrc", "elsewhere"])
def test_wandb_itself_is_asked_for_the_key_and_nothing_prompts(server, lab, monkeypatch, name):
    monkeypatch.delenv("WANDB_API_KEY")
    monkeypatch.delenv("NETRC")
    monkeypatch.setenv("WANDB_MODE", "online")
    host = server.url.removeprefix("http://")
    (lab.folder / "home" / name).write_text(f"machine {host}\n login user\n password {KEY}\n")
    if name == "_netrc":
        lab.experiment({"tracking.mode": None}).tracking.check()
    else:
        with pytest.raises(sl.UserError, match=f"no API key for .*{host}. Run `wandb login`"):
            lab.fit({"tracking.mode": None})
    assert not server.requests


def test_a_sweep_that_goes_on_stays_one_run_each(server, lab):
    space = {"alarm.threshold": [0.0, 0.5, 0.6]}
    settings = {f"experiment.{key}": x for key, x in ONLINE.items()}
    settings |= {"experiment.division": "Chronological"}
    winners = []
    for trials in (1, 3):
        run = tune(sl.load_sweep(lab.sweep_file(space, trials=trials, sampler="grid"), settings))
        winners.append(run.results["patients"][0]["folds"][0])
    assert winners[0]["false_alarms"] > winners[1]["false_alarms"]
    assert len(server.runs) == 3
    (fold,), (study,) = server.of_type("fold"), server.of_type("study")
    assert [row["trial/number"] for row in study.history] == [0, 1, 2]
    assert len(study.table("tables/trials")) == 3
    assert fold.config["alarm/threshold"] == winners[1]["tuned"]["alarm.threshold"]
    assert fold.summary["test/false_alarms"] == winners[1]["false_alarms"]
    assert [row["epoch"] for row in fold.table("tables/epochs")] == [0, 1]
    assert "WANDB_SERVICE" not in os.environ


@pytest.mark.parametrize("begins", ["before", "during"])
def test_an_outage_is_one_wait_and_one_warning_and_sync_sends_the_rest(
    server, lab, cli, caplog, monkeypatch, begins
):
    monkeypatch.setattr(tracker, "PATIENCE_S", 3, raising=False)
    failing = {"before": "RunResumeStatus UpsertBucket", "during": "file_stream"}[begins]
    server.status_for = lambda operation: 503 if operation in failing else 200
    after_each_job(monkeypatch, lambda: wait_for(lambda: "W&B failed" in caplog.text))
    run = lab.fit(QUICK | ONLINE)
    assert run.results["folds_done"] == 3
    assert caplog.text.count("W&B failed") == 1
    assert f"seizure-lightning sync {run.path}" in caplog.text
    assert len(list(run.path.glob("wandb/run-*"))) == 1, "only the first fold waited"
    if begins == "before":
        return

    server.status_for = lambda _: 200
    cli.json("sync", run.path)
    assert len(server.runs) == 4
    assert [len(fold.history) for fold in server.of_type("fold")] == [1] * 3


def test_offline_sends_nothing_and_keeps_one_run_each_that_wandb_can_sync(server, lab, run):
    run = copy_of(run, lab)
    kept = run.fold_folder("sim01", 2).rename(lab.folder / "kept")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Serial, "run", lambda *_: None)
        assert lab.fit({"tracking.mode": None}).results["folds_done"] == 2
    kept.rename(run.fold_folder("sim01", 2))
    lab.fit({"tracking.mode": None})
    offline = list(run.path.glob("wandb/offline-run-*"))
    assert len(offline) == 4
    assert not server.requests
    wandb_command("sync", *offline, cwd=lab.folder, stdin=subprocess.DEVNULL)
    assert [each.summary["folds_done"] for each in server.of_type("summary")] == [3]


def test_what_the_folder_no_longer_says_is_withdrawn(server, lab, run, cli, monkeypatch):
    monkeypatch.setattr("seizure_lightning.sync.PATIENCE_S", 8)
    run = copy_of(run, lab)
    cli.json("sync", run.path)
    results = run.results
    results["patients"][0]["folds"][2]["status"] = "failed"
    results["pooled"]["sensitivity"] = None
    (run.path / "results.json").write_text(json.dumps(results))
    retrained = {"format": 1, "epochs": [{"epoch": 0, "train/loss": 9.0}]}
    (run.fold_folder("sim01", 1) / "epochs.json").write_text(json.dumps(retrained))
    (deleted,) = [x.fields["name"] for x in server.of_type("fold") if x.config["fold"] == 0]
    server.deleted.add(server.runs.pop(deleted).fields["name"])
    cli.json("sync", run.path, "--again")
    shown = list(server.shown().values())
    folds = {x["config"]["fold"]: x["history"] for x in shown if "fold" in x["config"]}
    assert {fold: len(history) for fold, history in folds.items()} == {0: 3, 1: 2}
    assert sum(each.config["current"] for each in server.runs.values()) == 3
    assert "pooled/sensitivity" not in server.of_type("summary")[0].summary


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(ROOT / "tests/stored/format-1/run", tmp_path / "run")


@pytest.mark.parametrize("refused", ["CreateArtifact", "CreateRunFiles"])
def test_a_folder_whose_tables_are_refused_does_not_count_as_sent(server, cli, folder, refused):
    server.status_for = lambda operation: 403 if operation == refused else 200
    assert "the server refused some data" in cli.error("sync", folder)
    server.status_for = lambda _: 200
    assert cli.json("sync", folder)["runs"][0]["sent"] >= 2
    assert len(server.runs) == 3
    assert len(server.of_type("study")[0].history) == 2
    assert server.of_type("summary")[0].table("tables/verdict")


def test_a_slow_server_is_not_down(server, cli, folder, monkeypatch):
    monkeypatch.setattr("seizure_lightning.sync.PATIENCE_S", 4)
    server.status_for = lambda _: time.sleep(0.5) or 200  # an eighth, as 2.5 s is of a run's 20
    assert cli.json("sync", folder)["runs"][0]["sent"] == 3


def test_the_callers_own_settings_for_runs_are_not_sent(server, cli, folder, monkeypatch):
    monkeypatch.chdir(folder.parent)
    for name in ("config-defaults.yaml", "more.yaml"):
        (folder.parent / name).write_text(f"{name[:4]}:\n  value: a secret\n")
    monkeypatch.setenv("WANDB_NOTES", "a secret")
    monkeypatch.setenv("WANDB_CONFIG_PATHS", str(folder.parent / "more.yaml"))
    monkeypatch.setenv("WANDB_DATA_DIR", "staged")
    assert cli.json("sync", folder.name)["runs"][0]["sent"] == 3
    assert b"a secret" not in b"".join(body for _, body in server.requests)
    assert (folder.parent / "staged").is_dir()
