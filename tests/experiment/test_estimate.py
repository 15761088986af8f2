"""What a run costs is told before it starts, and how far it has come while it runs."""

import logging
import re
import sys
from io import StringIO

import pytest

import seizure_lightning as sl
from seizure_lightning import progress
from seizure_lightning.cli import log_to_stderr
from seizure_lightning.experiment import estimate
from seizure_lightning.experiment.fold_job import pipeline_of
from seizure_lightning.runs.store import StageStore

QUICK = {"model": "LogisticRegression", "features": "BandPower"}


def test_the_estimate_counts_inner_folds_and_seeds_and_writes_no_run(lab, cli, trainings):
    flags = ["--model", "LogisticRegression", "--features", "BandPower", "--seeds", "[1, 2]"]
    flags += ["--alarm.fpr_budget_per_hour", 6, "--out_of_fold.folds", 2]
    flags += ["--config", lab.config, "--cache", lab.folder / "cache"]
    found = cli.json("plan", "--estimate", *flags)["estimate"]
    assert found["hours"] > found["frames_hours"] > 0
    assert not lab.out.exists()
    trainings.clear()
    cli.json("fit", *flags)
    assert found["trainings"] == len(trainings) == 18
    made = [*lab.out.rglob("*"), *(lab.folder / "cache" / "frames").iterdir()]
    size = sum(path.stat().st_size for path in made if path.suffix != ".html")
    assert size / 2 < found["disk_bytes"] < 2 * size
    assert re.search(r"takes about \d+ \w+ for 18 trainings", cli("plan", "--estimate", *flags)[1])


@pytest.mark.parametrize("overlap", [True, False])
def test_windows_are_counted_from_time_alone(lab, overlap):
    experiment = lab.experiment({"window.overlap_preictal": overlap})
    (plan,) = sl.plan_experiment(experiment)
    data = pipeline_of(experiment, plan, 0, StageStore(lab.out / "run" / "p" / "fold")).data
    placed = sum(len(data.module.windows(part)) for part in ("train", "val"))
    assert estimate._windows(data) == pytest.approx(placed, rel=0.15)


def test_a_cost_is_carried_on_from_two_samples():
    small, large = (estimate._Sample(n, n / 100, 1 + n / 1000, 0, 0) for n in (100, 400))
    assert estimate._Rates(small, large).training_s(2000, epochs=5) == pytest.approx(3 + 100)


class Terminal(StringIO):
    def isatty(self):
        return True


@pytest.fixture
def shares(monkeypatch, cli):
    """What the bar shows, each time that it moves."""
    seen, reach = [], progress.reach

    def recorded(share):
        reach(share)
        seen.extend(bar.done for bar in progress._bars)

    monkeypatch.setattr(progress, "reach", recorded)
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    return seen


def test_one_bar_runs_through_all_seeds_folds_and_epochs(lab, shares, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    log_to_stderr()
    sl.run_experiment(lab.experiment({"seeds": [1, 2], "window.step_s": 60, "batch_size": 8}))
    assert shares == sorted(shares)
    assert {round(12 * share, 6) for share in shares} > set(range(1, 13))
    assert shares[-1] == pytest.approx(1)
    assert re.search(r"\d:\d\d:\d\d left", terminal.getvalue())
    assert "sim01 fold 2 is done" in terminal.getvalue()
    assert logging.getLogger("seizure_lightning").handlers[0].stream is terminal


def test_there_is_no_bar_where_none_is_wanted(lab, shares, monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    lab.fit(QUICK | {"trainer.enable_progress_bar": False})
    assert not shares
