"""Studies with an evaluation that costs nothing."""

import shutil

import pytest
from optuna.storages.journal import JournalFileBackend
from sqlalchemy import event
from sqlalchemy.exc import OperationalError
from sqlalchemy.pool import Pool
from submitit.core.utils import UncompletedJobError

import seizure_lightning as sl
from seizure_lightning.tuning import study as study_module
from seizure_lightning.tuning.storage import open_storage
from seizure_lightning.tuning.study import Study
from tests.support import ROOT


@pytest.fixture
def studies(lab, monkeypatch):
    monkeypatch.setattr(study_module, "judge", lambda value, _: {"objective": value})

    def make(count, **settings):
        settings = {"trials": 2, "sampler": "random"} | settings
        sweep = sl.load_sweep(lab.sweep_file({"alarm.k": {"low": 1, "high": 5}}, **settings))
        return [Study(sweep, lab.folder, f"fold {k}", "inputs") for k in range(count)]

    return make


def evaluate(values, _):
    return values["alarm.k"]


def raising(error):
    def evaluate(*_):
        raise error

    return evaluate


def test_any_number_of_studies_share_one_connection(studies, lab):
    held = set()
    listeners = {
        "connect": lambda connection, _: held.add(id(connection)),
        "close": lambda connection, _: held.discard(id(connection)),
    }
    for name, listener in listeners.items():
        event.listen(Pool, name, listener)
    try:
        many = studies(6, storage=f"sqlite:///{lab.folder}/studies.db")
        for study in many:
            study.fill(evaluate)
        assert [len(study.trials()) for study in many] == [2] * 6
        assert len(held) == 1
    finally:
        for name, listener in listeners.items():
            event.remove(Pool, name, listener)


def test_each_line_of_the_journal_is_read_once(studies, lab, monkeypatch):
    read, read_logs = [], JournalFileBackend.read_logs

    def counted(self, first):
        for line in read_logs(self, first):
            read.append(line)
            yield line

    monkeypatch.setattr(JournalFileBackend, "read_logs", counted)
    for study in studies(10):
        study.fill(evaluate)
    assert len(read) == len((lab.folder / "studies.journal").read_bytes().splitlines())


def test_a_journal_that_was_moved_away_starts_afresh(studies, lab):
    studies(1)[0].fill(evaluate)
    (lab.folder / "studies.journal").unlink()
    open_storage(lab.folder, None)
    assert studies(1)[0].trials() == []


@pytest.mark.parametrize("stop", [UncompletedJobError("timed-out"), SystemExit(143)])
def test_a_trial_that_is_told_to_stop_runs_again_however_often(studies, stop):
    (study,) = studies(1, trials=1)
    for _ in range(10):
        with pytest.raises(type(stop)):
            study.fill(raising(stop))
    study.fill(evaluate)
    assert study.winner().user_attrs["settings"] == study.trials()[0].user_attrs["settings"]


def test_a_database_that_fails_costs_no_trial_and_shows_no_password(studies):
    (study,) = studies(1, trials=1)
    with pytest.raises(sl.UserError, match="The database in storage failed") as caught:
        study.fill(raising(OperationalError("SELECT", {}, Exception("secret"))))
    assert "secret" not in str(caught.value)
    study.fill(evaluate)
    assert study.winner().number == 1


def test_a_released_study_goes_on(lab, monkeypatch):
    monkeypatch.setattr(study_module, "judge", lambda value, _: {"objective": value})
    folder = lab.folder / "stored"
    folder.mkdir()
    shutil.copy(ROOT / "tests/stored/format-1/run/studies.journal", folder)
    (stored,) = open_storage(folder, None).get_all_studies()
    name, *label, inputs = stored.study_name.split()
    sweep = sl.load_sweep(lab.sweep_file({"alarm.k": [2, 3]}, trials=3))
    study = Study(sweep, folder.rename(lab.folder / name), " ".join(label), inputs)
    tried = []
    study.fill(lambda values, _: tried.append(values) or 0.0)
    assert len(tried) == 1
    assert [trial.user_attrs["slot"] for trial in study.trials()] == [0, 1, 2]
