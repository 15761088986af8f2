"""`list` and `clean`, on runs that are finished, deleted, stopped and at work."""

import json
import os
import shutil
import subprocess
import sys

import pytest

import seizure_lightning as sl
from seizure_lightning.clean import clean
from seizure_lightning.experiment import fold_files
from seizure_lightning.features.cache import FrameCache
from seizure_lightning.files.identity import checksum, digest
from seizure_lightning.list import list as listed
from seizure_lightning.tuning.runner import tune
from tests.support import ROOT, Lab

QUICK = {"model": "LogisticRegression", "division": "Chronological"}
POWER = QUICK | {"features": "BandPower", "name": "power"}
KILLED_AT = """
import os, pathlib, signal, sys
from seizure_lightning.clean import main
left, unlink = int(sys.argv[2]), pathlib.Path.unlink
def counted(path, **keywords):
    global left
    if (left := left - 1) < 0:
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
    unlink(path, **keywords)
pathlib.Path.unlink = counted
main([sys.argv[1], "--delete"])
"""
AGAIN_AND_AGAIN = """
import pathlib, sys, time
from seizure_lightning.clean import clean
print(flush=True)
for _ in range(2000):
    if pathlib.Path(sys.argv[2]).exists():
        break
    clean(sys.argv[1], delete=True)
    time.sleep(0.03)
"""


@pytest.fixture
def own(tmp_path, shared_lab):
    """A lab with a cache of its own, on the session's simulated files."""
    lab = Lab(tmp_path, tmp_path / "cache")
    root = shared_lab.experiment().source.root
    lab.config.write_text(f"{lab.config.read_text()}source.root: {json.dumps(root)}\n")
    return lab


def contents(folder):
    files = (x for x in folder.rglob("*") if x.is_file() and not x.name.endswith(".lock"))
    return {path: checksum(path) for path in files}


def results_in(folder):
    return {path: x for path, x in contents(folder).items() if "stages" not in path.parts}


def frames(lab):
    return set(lab.cache.glob("frames/*.frames"))


def swept(lab):
    settings = {f"experiment.{key}": value for key, value in QUICK.items()}
    space = {"model.inverse_penalty": [1e-3, 1, 100]}
    return tune(sl.load_sweep(lab.sweep_file(space, sampler="grid", **settings)))


def test_clean_shows_first_then_frees_only_what_no_run_needs(own, cli, trainings, monkeypatch):
    sweep, needed = swept(own), frames(own)
    shutil.rmtree(own.fit(POWER).path)
    mine = [sweep.fold_folder("sim01", 0) / "stages" / "notes.txt", own.cache / "frames" / "a.npy"]
    for path in mine:
        path.write_text("mine")
    before, results = contents(own.folder), results_in(own.out)
    size = sum(path.stat().st_size for path in before)

    shown = cli.json("clean", own.out)
    assert [x["what"].split()[0] for x in shown["spare"]] == ["Stages", "Frames"]
    assert "Nothing was deleted" in cli("clean", own.out)[1]
    assert contents(own.folder) == before

    assert cli.json("clean", own.out, "--delete")["spare"] == shown["spare"]
    gone = before.keys() - contents(own.folder).keys()
    assert {str(x) for x in gone if x.parent.name != "claims"} == {
        path for each in shown["spare"] for path in each["paths"]
    }
    freed = size - sum(path.stat().st_size for path in contents(own.folder))
    assert shown["bytes"] == pytest.approx(freed, rel=0.01)
    assert (frames(own), results_in(own.out)) == (needed, results)
    assert all(path.exists() for path in mine)
    assert not cli.json("clean", own.out)["spare"]

    trainings.clear()
    monkeypatch.setattr(FrameCache, "_build", None)
    own.fit(QUICK | {"alarm.k": 3, "division.validation": "seizures"})
    assert not trainings
    shutil.rmtree(sweep.path)
    assert not cli.json("clean", own.out)["spare"]


def test_a_killed_clean_loses_no_result_and_the_next_one_finishes(own):
    sweep, needed = swept(own), frames(own)
    shutil.rmtree(own.fit(POWER).path)
    results = results_in(own.out)
    stages, entries = (len(each["paths"]) for each in clean(own.out).document["spare"])
    for count in (1, stages + entries // 2):
        killed = subprocess.run([sys.executable, "-c", KILLED_AT, own.out, str(count)], cwd=ROOT)
        assert killed.returncode not in (0, 1, 2)
        assert results_in(own.out) == results
    assert frames(own) > needed
    clean(own.out, delete=True)
    assert frames(own) == needed
    assert swept(own).results["pooled"] == sweep.results["pooled"]


def test_clean_beside_a_fit_takes_nothing_from_it(own, monkeypatch):
    """The fit needs the very frames that a deleted run has left."""
    alone = own.fit(POWER)
    expected, needed, states = alone.results["pooled"], frames(own), []
    shutil.rmtree(alone.path)
    write_fold, stop = fold_files.write_fold, own.folder / "stop"
    words = [sys.executable, "-c", AGAIN_AND_AGAIN, own.out, stop]

    def watched(*arguments):
        record = write_fold(*arguments)
        held = contents(own.out).keys() | frames(own)
        clean(own.out, delete=True)
        assert contents(own.out).keys() | frames(own) == held
        states.extend(row["state"] for row in listed(own.out).document["runs"])
        return record

    monkeypatch.setattr(fold_files, "write_fold", watched)
    with subprocess.Popen(words, cwd=ROOT, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        try:
            found = own.fit(POWER | {"name": "again"}).results["pooled"]
        finally:
            stop.touch()
    assert (other.returncode, found, frames(own), set(states)) == (0, expected, needed, {"running"})


def test_a_stopped_run_keeps_its_work_and_is_listed_as_unfinished(own, cli, monkeypatch):
    write_fold = fold_files.write_fold

    def stopped(folder, *arguments):
        record = write_fold(folder, *arguments)
        if folder.name == "fold-1":
            raise KeyboardInterrupt
        return record

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(fold_files, "write_fold", stopped)
        own.fit({"model": "LogisticRegression"})
    (row,) = cli.json("list", own.out)["runs"]
    assert (row["state"], row["folds_done"], row["folds_planned"]) == ("unfinished", 1, 3)
    assert not cli.json("clean", own.out)["spare"]

    run = own.fit({"model": "LogisticRegression"})
    (row,) = cli.json("list", own.out)["runs"]
    assert (row["state"], row["auc"]) == ("finished", run.results["mean"]["auc"])
    linked = sum(x.stat().st_size for x in run.path.glob("*/*/model.ckpt"))
    assert row["bytes"] == sum(x.stat().st_size for x in contents(run.path)) - linked
    assert f"{run.path.name} (simulated)" in cli("list", own.out)[1]
    (run.path / "results.json").write_text("{")
    assert cli.json("list", own.out)["runs"][0]["state"] == "unreadable"
    assert "is one run" in cli.error("clean", run.path)
    assert "is no folder" in cli.error("list", own.folder / "absent")


def test_frames_stay_for_other_folders_renamed_runs_and_seeds(own, monkeypatch):
    monkeypatch.setattr("seizure_lightning.api.write_report", lambda run: None)
    own.fit(QUICK).path.rename(own.out / "best")
    elsewhere = own.fit(POWER | {"out": str(own.folder / "other")}).path.parent
    shutil.rmtree(own.fit(POWER).path)
    sl.run_experiment(own.experiment(QUICK | {"features.hop_s": 1, "seeds": [1, 2]}))
    everything = frames(own)
    found = clean(own.out, delete=True).document
    assert (found["spare"], frames(own)) == ([], everything)
    assert [each["what"] for each in found["kept"]] == ["Frames of runs in other folders"]
    assert [x["folds_done"] for x in listed(own.out).document["runs"]] == [1, 2]

    shutil.rmtree(next(elsewhere.iterdir()))
    assert not clean(own.out).document["spare"]
    clean(elsewhere, delete=True)
    assert len(frames(own)) == len(everything) * 2 // 3

    (seeds,) = own.out.glob("tiny-*")
    shutil.rmtree(seeds)
    seeds.symlink_to(own.folder / "unmounted")
    assert not clean(own.out).document["spare"]


def test_what_a_changed_file_or_an_older_format_left_is_freed(own):
    folder, settings = own.own_recordings()
    own.fit(QUICK | settings)
    before = frames(own)
    os.utime(next(folder.glob("*_001.edf")))
    own.fit(QUICK | settings)
    record = {"format": 0}
    (own.cache / "frames" / f"{'a' * 12}.frames").write_text("older")
    (own.cache / "frames" / f"{'a' * 12}.json").write_text(
        json.dumps(record | {"seal": digest(record)})
    )
    assert len(clean(own.out, delete=True).document["spare"]) == 3
    assert (len(frames(own)), len(frames(own) - before)) == (len(before), 1)


def test_clean_follows_no_link_out_of_the_folder_and_keeps_a_released_runs_stages(own):
    sweep, outside = swept(own), own.folder / "outside"
    outside.mkdir()
    for fold in sweep.path.glob("sim01/fold-*"):
        (fold / "stages").symlink_to((fold / "stages").rename(outside / fold.name))
    stored = shutil.copytree(ROOT / "tests/stored/format-1/run", own.out / "stored")
    (stored / "sim01/fold-0/stages").mkdir()
    (stored / f"sim01/fold-0/stages/{'a' * 12}.ckpt").write_text("weights")
    before = contents(own.folder)
    clean(own.out, delete=True, cache=own.cache)
    assert contents(own.folder) == before
    assert [row["state"] for row in listed(own.out).document["runs"]] == ["finished"] * 2
